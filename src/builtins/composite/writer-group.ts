import {
  type ArtifactContext,
  BatchRuntimeError,
  changeContext,
  fatal,
  type ItemWriter,
  type Savepoints,
} from '../../artifacts/index.js';
import { Destinations } from './destinations.js';

/** A writer, with what is known of a built-in's destination. */
export interface MadeWriter {
  readonly writer: ItemWriter;
  readonly ref?: string;
  readonly properties?: Readonly<Record<string, string>>;
}

/** How to make one writer of a group, and which items it gets. */
export interface WriterRoute {
  readonly when: ((item: unknown) => unknown) | undefined;
  readonly make: (context: ArtifactContext) => Promise<MadeWriter>;
}

type Member = MadeWriter & Pick<WriterRoute, 'when'>;
type Reject = Parameters<ArtifactContext['reject']>;

/** The checkpoints of a group's writers, and which writers they were. */
export interface GroupCheckpoint {
  readonly refs: string;
  readonly writers: readonly unknown[];
}

/** Several writers as one. An item reaches all that are chosen for it, or, if one rejects it or throws, none. */
export class WriterGroup implements ItemWriter<unknown, GroupCheckpoint> {
  readonly #members: Member[] = [];
  readonly #destinations: Destinations;
  readonly #opened = new Set<Member>();
  /** Each member's checkpoint before the current chunk. */
  #before: readonly unknown[] = [];
  /** The members that have written something since which is not to stay. */
  readonly #ahead = new Set<Member>();
  /** What the member that is writing has rejected. */
  #rejects: Reject[] | undefined;
  #savepoints!: Savepoints;

  private constructor(
    private readonly context: ArtifactContext,
    private readonly where: string,
  ) {
    this.#destinations = new Destinations(context, where);
  }

  /** `where` begins each error. */
  static async create(routes: readonly WriterRoute[], context: ArtifactContext, where: string): Promise<WriterGroup> {
    const group = new WriterGroup(context, where);
    const shared = changeContext(group.#destinations.watching(), {
      reject: (...record) => {
        if (group.#rejects) group.#rejects.push(record);
        else context.reject(...record);
      },
    });
    for (const { when, make } of routes) group.#members.push({ ...(await make(shared)), when });
    group.#destinations.checkDeclared(group.#members);
    return group;
  }

  /** A condition is the user's code, and has promised nothing. */
  get canPipeline(): boolean {
    return this.#members.every(({ writer, when }) => writer.canPipeline === true && !when);
  }

  get isIdempotent(): boolean | undefined {
    const answers = this.#members.map(({ writer }) => writer.isIdempotent);
    return answers.includes(false) ? false : answers.every(Boolean) || undefined;
  }

  async acceptsRepeats(): Promise<boolean> {
    for (const { writer } of this.#members) {
      if (!((await writer.acceptsRepeats?.()) ?? writer.isIdempotent !== false)) return false;
    }
    return true;
  }

  useSavepoints(savepoints: Savepoints): void {
    this.#savepoints = savepoints;
    for (const { writer } of this.#members) writer.useSavepoints?.(savepoints);
  }

  async open(checkpoint: GroupCheckpoint | null): Promise<void> {
    // A group always keeps a checkpoint, so a step that resumes without one was begun with a single writer.
    if (checkpoint === null ? this.context.step.resuming : checkpoint.refs !== this.#refs) {
      const problem =
        'the step was begun with other writers. Restart with those, in their order, or start the job anew.';
      throw fatal(new BatchRuntimeError('WRITERS_CHANGED', `${this.where}: ${problem}`));
    }
    this.#before = checkpoint?.writers ?? [];
    this.#ahead.clear();
    for (const member of this.#members) await this.#open(member);
  }

  async writeItems(items: unknown[]): Promise<void> {
    const shares = await this.#share(items);
    const rejected = new Map<number, Reject>();
    let others: Reject[] | undefined;
    while (!others) {
      await this.#rewind();
      this.#savepoints.begin();
      try {
        others = await this.#writeOnce(items, shares, rejected);
      } finally {
        if (others) this.#savepoints.release();
        else await this.#savepoints.rollback();
      }
    }
    const inOrder = [...rejected].sort(([one], [other]) => one - other).map(([, record]) => record);
    for (const record of [...inOrder, ...others]) this.context.reject(...record);
    this.#ahead.clear();
  }

  async explainCommitError(items: unknown[], error: Error): Promise<void> {
    const shares = await this.#share(items);
    for (const [index, { writer }] of this.#members.entries()) {
      if ('item' in error) return;
      await writer.explainCommitError?.(
        shares[index]!.map((at) => items[at]),
        error,
      );
    }
  }

  async checkpointInfo(): Promise<GroupCheckpoint> {
    await this.#rewind();
    const writers: unknown[] = [];
    for (const { writer } of this.#members) writers.push((await writer.checkpointInfo?.()) ?? null);
    this.#before = structuredClone(writers);
    return { refs: this.#refs, writers };
  }

  /** One's error does not leave the others open. */
  async close(): Promise<void> {
    const errors: unknown[] = [];
    for (const member of this.#members) await this.#close(member).catch((error) => errors.push(error));
    if (errors.length > 0) throw errors[0];
  }

  get #refs(): string {
    return this.#members.map(({ ref = 'own' }) => ref).join();
  }

  /** For each member, the positions of its items. */
  async #share(items: readonly unknown[]): Promise<number[][]> {
    const shares = this.#members.map((): number[] => []);
    for (const [at, item] of items.entries()) {
      let isTaken = false;
      for (const [index, { when }] of this.#members.entries()) {
        const answer = when ? when(item) : true;
        if (!(answer instanceof Promise ? await answer : answer)) continue;
        shares[index]!.push(at);
        isTaken = true;
      }
      if (isTaken) continue;
      const problem = 'no writer is chosen for an item. Add one that is, or leave the item out in the processor.';
      // Fatal, since a skip would drop the whole chunk. Not enumerable, so that logging the error does not log the item.
      const error = fatal(new BatchRuntimeError('NO_WRITER_CHOSEN', `${this.where}: ${problem}`));
      throw Object.defineProperty(error, 'item', { value: item });
    }
    return shares;
  }

  /**
   * Writes the items that are not yet `rejected`, and adds to those. Gives the rejects of anything but an item, or
   * undefined if this pass must be undone, because one member has written what a later one rejected.
   */
  async #writeOnce(
    items: readonly unknown[],
    shares: readonly number[][],
    rejected: Map<number, Reject>,
  ): Promise<Reject[] | undefined> {
    const written = new Set<number>();
    const others: Reject[] = [];
    for (const [index, member] of this.#members.entries()) {
      const share = shares[index]!.filter((at) => !rejected.has(at));
      const rejects: Reject[] = (this.#rejects = []);
      try {
        await member.writer.writeItems(share.map((at) => items[at]));
      } finally {
        this.#rejects = undefined;
      }
      if (share.length > 0 && member.writer.checkpointInfo) this.#ahead.add(member);
      for (const record of rejects) {
        const at = share.find((each) => items[each] === record[0] && !rejected.has(each));
        if (at === undefined) others.push(record);
        else rejected.set(at, record);
      }
      for (const at of share) if (!rejected.has(at)) written.add(at);
    }
    await this.#destinations.checkWritten();
    return [...rejected.keys()].some((at) => written.has(at)) ? undefined : others;
  }

  /** No savepoint undoes a file: its writer goes back by being opened at its checkpoint, as after a rollback. */
  async #rewind(): Promise<void> {
    for (const member of this.#ahead) {
      await this.#close(member);
      await this.#open(member);
      this.#ahead.delete(member);
    }
  }

  async #open(member: Member): Promise<void> {
    this.#opened.add(member);
    await member.writer.open?.(structuredClone(this.#before[this.#members.indexOf(member)]) ?? null);
  }

  async #close(member: Member): Promise<void> {
    if (this.#opened.delete(member)) await member.writer.close?.();
  }
}
