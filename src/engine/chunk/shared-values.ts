import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { exitStatusText } from '../execution/execution-scope.js';
import type { StepRun } from '../step/step-run.js';
import { remember } from './remember.js';

const names = ['step.persistentUserData', 'step.exitStatus', 'job.state', 'job.exitStatus'] as const;
export type ValueName = (typeof names)[number];

/** The two halves of a chunk, which a pipeline runs at the same time. */
export type Side = 'reading' | 'writing';

/** A value at one moment: as it is stored, and the means to put it back. */
export interface Snapshot {
  readonly stored: string | null;
  readonly recall: () => void;
}

/** An artifact, and the values that it has had in its hands. It may have kept hold of any of them. */
export interface ValueUser {
  sides: readonly Side[];
  readonly used: Set<ValueName>;
}

/** What the values need of the chunk that is being read ahead. */
export interface ReadAhead {
  /** Whether none of its calls is under way. */
  readonly isIdle: boolean;
  /** Has it thrown away, and done again once the chunk before it is committed. Gives the error that says so. */
  redo(reason: string): Error;
}

/**
 * The values that artifacts change and that a chunk commits. While the next chunk is read ahead, those that the reading
 * side uses are committed as they were before that began. A value that both sides use rules reading ahead out, since
 * nothing could tell the changes of the two chunks apart.
 */
export class SharedValues {
  readonly #users: ValueUser[] = [];
  #ahead: { chunk: ReadAhead; before: Map<ValueName, Snapshot> } | undefined;
  #contested: ValueName | undefined;

  constructor(private readonly run: StepRun) {}

  /** A value that both sides use. */
  get contested(): ValueName | undefined {
    return (this.#contested ??= names.find((name) => this.#uses('reading', name) && this.#uses('writing', name)));
  }

  get areUsedInReading(): boolean {
    return names.some((name) => this.#uses('reading', name));
  }

  /** One artifact's own `step` and `job`, which note what it uses. */
  watch(context: ArtifactContext, user: ValueUser): Pick<ArtifactContext, 'step' | 'job'> {
    this.#users.push(user);
    return { step: this.#watched(context.step, 'step', user), job: this.#watched(context.job, 'job', user) };
  }

  /** What the chunk that is being written would commit now. */
  take(name: ValueName): Snapshot {
    const before = this.#beforeReadAhead(name);
    if (!before) return this.#now(name);
    if (!this.#uses('writing', name) || this.#now(name).stored === before.stored) return before;
    const message =
      `Step "${this.run.step.id}" cannot tell which changes of ${name} belong to this chunk: its writer or a listener ` +
      'first used it while the next chunk was being read. Set batchwright.pipeline to false, then restart.';
    throw fatal(new BatchRuntimeError('PIPELINE_CONFLICT', message));
  }

  /** Gives a function that undoes what the writer does to a value from now on, and leaves the next chunk's changes. */
  rememberForWriter(name: 'step.persistentUserData' | 'job.state'): () => void {
    const recall = this.#beforeReadAhead(name)?.recall ?? this.#remember(name);
    return () => {
      if (!this.#beforeReadAhead(name)) recall();
    };
  }

  beginReadAhead(chunk: ReadAhead): void {
    const watched = this.#users.length > 0 ? names : [];
    this.#ahead = { chunk, before: new Map(watched.map((name) => [name, this.#now(name)])) };
  }

  endReadAhead(outcome: 'keep' | 'undo'): void {
    if (outcome === 'undo') for (const name of names) this.#beforeReadAhead(name)?.recall();
    this.#ahead = undefined;
  }

  #beforeReadAhead(name: ValueName): Snapshot | undefined {
    const before = this.#ahead?.before.get(name);
    return before && this.#uses('reading', name) ? before : undefined;
  }

  #uses(side: Side, name: ValueName): boolean {
    return this.#users.some(({ sides, used }) => used.has(name) && sides.includes(side));
  }

  #watched<Owner extends object>(owner: Owner, prefix: 'step' | 'job', user: ValueUser): Owner {
    const fields = new Map<unknown, ValueName>(
      names.filter((name) => name.startsWith(prefix)).map((name) => [name.slice(prefix.length + 1), name]),
    );
    const note = (field: unknown): void => {
      const name = fields.get(field);
      if (name && !user.used.has(name)) this.#noteFirstUse(user, name);
    };
    return new Proxy(owner, {
      get(target, field): unknown {
        note(field);
        return Reflect.get(target, field);
      },
      set(target, field, value): boolean {
        note(field);
        return Reflect.set(target, field, value);
      },
    });
  }

  /** Of two sides that meet at a value, the one that is ahead gives way, if it still can. */
  #noteFirstUse(user: ValueUser, name: ValueName): void {
    const ahead = this.#ahead;
    const reason = `both its reading and its writing use ${name}`;
    const before = this.#beforeReadAhead(name);
    if (ahead && user.sides.includes('writing') && before && ahead.chunk.isIdle) {
      ahead.chunk.redo(reason);
      before.recall();
      ahead.before.delete(name);
    } else if (ahead && user.sides.join() === 'reading' && !before && this.#uses('writing', name)) {
      this.#contested = name;
      throw ahead.chunk.redo(reason);
    }
    user.used.add(name);
  }

  #now(name: ValueName): Snapshot {
    return { stored: this.#stored(name), recall: this.#remember(name) };
  }

  #stored(name: ValueName): string | null {
    const { run } = this;
    if (name === 'step.persistentUserData') return run.serializeUserData();
    if (name === 'job.state') return run.job.shared.changes();
    return exitStatusText(name === 'step.exitStatus' ? run.context.exitStatus : run.job.exitStatus);
  }

  #remember(name: ValueName): () => void {
    const { context, job } = this.run;
    if (name === 'job.state') return remember(job.state);
    if (name === 'step.persistentUserData') return rememberUserData(this.run, context.persistentUserData);
    const owner = name === 'step.exitStatus' ? context : job;
    const { exitStatus } = owner;
    return () => {
      owner.exitStatus = exitStatus;
    };
  }
}

/** Gives a function that makes `value`, as it is now, the step's persistent user data. */
export function rememberUserData({ context }: StepRun, value: unknown): () => void {
  const recall = remember(value);
  return () => {
    context.persistentUserData = recall();
  };
}
