import type { HeldMark, MarkPosition, StepMarks, TakeMarkOptions } from '../../artifacts/interfaces/marks.js';
import type { ItemWriter } from '../../artifacts/interfaces/step-artifacts.js';
import { stepsOf } from '../../jsl/inspection/job-elements.js';
import { BatchRuntimeError, InvalidInputError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { isRunning } from '../../model/executions/batch-status.js';
import { checkMarkName } from '../../model/executions/mark.js';
import { formatDuration } from '../../model/values/duration.js';
import { deserialize, serialize } from '../../model/values/serialization.js';
import {
  addTaker,
  endHold,
  fenceStep,
  type MarkHold,
  insertHold,
  listMarks,
  lockMark,
  type MarkKey,
  marksTakenBy,
  readMark,
  saveIdempotence,
  saveNext,
  type StoredPosition,
} from '../../repository/executions/marks.js';
import type { Store } from '../../repository/store.js';
import type { ExecutionScope } from '../execution/execution-scope.js';
import type { StepRun } from './step-run.js';

const defaultWait = 10_000;
const pollInterval = 100;

/** Stores a next position, and gives the one that then holds. */
type SaveNext = (position: StoredPosition, replaces: boolean) => Promise<StoredPosition>;

/** What the step's writer says to being given the items that an unfinished execution has written. */
interface Verdict {
  readonly executionId: number;
  readonly acceptsRepeats: boolean;
}

/** How a try at taking a mark went. `earlierHold` is this instance's own, from an earlier attempt. */
type Taking =
  { isTaken: true; last: StoredPosition; earlierHold: MarkHold | undefined } | { isTaken: false; otherHold: MarkHold };

/** The marks of one attempt at a step or partition. Nothing here moves one: the trigger `move_marks` does. */
export class RunningMarks implements StepMarks {
  /** The step's writer, if it is a chunk step. */
  writer: Pick<ItemWriter, 'isIdempotent' | 'acceptsRepeats'> | undefined;
  readonly #taken = new Set<string>();
  #isIdempotent: boolean | undefined;

  constructor(private readonly run: StepRun) {}

  peek<Value, Basis>(name?: string): Promise<MarkPosition<Value, Basis>> {
    return peek(this.run.scope, name ?? this.run.step.id);
  }

  async take<Value, Basis>({ name, wait = defaultWait }: TakeMarkOptions = {}): Promise<HeldMark<Value, Basis>> {
    const { scope, step, control } = this.run;
    const key = keyOf(scope, name ?? step.id);
    const deadline = Date.now() + wait;
    let verdict: Verdict | undefined;
    for (;;) {
      const taking = await this.#fenced((store) => this.#tryToTake(store, key, verdict));
      if (taking.isTaken) {
        const { last, earlierHold } = taking;
        this.#taken.add(key.name);
        await this.#saveIdempotence();
        if (!earlierHold && last.value === null && last.basis === null) await this.#warnOfRenaming(key);
        const save: SaveNext = (position, replaces) =>
          this.#fenced((store) => saveNext(store, scope.facts.instanceId, key.name, position, replaces));
        return heldMark(key.name, last, earlierHold?.hasNext ? earlierHold : undefined, save);
      }
      const { otherHold } = taking;
      if (!isRunning(otherHold.batchStatus)) {
        // Even a refusal waits for the next try: the rows that the writer found may be another partition's, which took over.
        verdict = {
          executionId: otherHold.executionId,
          acceptsRepeats: (await this.writer?.acceptsRepeats?.()) ?? false,
        };
        continue;
      }
      if (Date.now() >= deadline) throw inUse(key, otherHold, wait);
      await control.pause(pollInterval);
      control.signal.throwIfAborted();
    }
  }

  /** Keeps what the step's writer says of itself, for a later run that finds this one unfinished. */
  noteOpenWriter(): Promise<void> {
    this.#isIdempotent = this.writer?.isIdempotent;
    return this.#saveIdempotence();
  }

  async #saveIdempotence(): Promise<void> {
    const { scope, step } = this.run;
    const isIdempotent = this.#isIdempotent;
    if (this.#taken.size === 0 || isIdempotent === undefined) return;
    await this.#fenced((store) => saveIdempotence(store, scope.facts.instanceId, step.id, isIdempotent));
  }

  /** Takes the mark unless a running instance holds it, or an unfinished one about which the writer must be asked first. */
  async #tryToTake(store: Store, key: MarkKey, verdict: Verdict | undefined): Promise<Taking> {
    const { scope, step, context } = this.run;
    const { instanceId } = scope.facts;
    const hold = await lockMark(store, key);
    const own = hold?.instanceId === instanceId ? hold : undefined;
    if (own && own.stepName !== step.id) throw shared(key, own, step.id);
    await this.#checkNotSwapped(store, key);
    if (!own) {
      if (hold && isRunning(hold.batchStatus)) return { isTaken: false, otherHold: hold };
      if (hold && hasAppended(hold)) {
        if (verdict?.executionId !== hold.executionId) return { isTaken: false, otherHold: hold };
        if (!verdict.acceptsRepeats) throw unfinished(key, hold, await readMark(store, key));
      }
      if (hold) await this.#takeOver(store, key, hold);
      await insertHold(store, key, { instanceId, stepName: step.id });
    }
    await addTaker(store, instanceId, key.name, context.partition);
    return { isTaken: true, last: await readMark(store, key), earlierHold: own };
  }

  /** The step's completion moves all its marks, and would move the earlier one over rows that nobody has read. */
  async #checkNotSwapped(store: Store, key: MarkKey): Promise<void> {
    const { scope, step, context } = this.run;
    const before = await marksTakenBy(store, scope.facts.instanceId, step.id, context.partition);
    const dropped = before.find((name) => !this.#taken.has(name));
    if (dropped === undefined || before.includes(key.name)) return;
    const message =
      `The step "${step.id}" began with the mark "${dropped}", and now takes "${key.name}". ` +
      'Restart it with the parameters that it had, or start the job anew.';
    throw fatal(new BatchRuntimeError('MARK_CHANGED', message));
  }

  /** The other instance did not move the mark, so this one reads its range again. */
  async #takeOver(store: Store, key: MarkKey, hold: MarkHold): Promise<void> {
    const { scope, place } = this.run;
    if (hold.written > 0 && hold.isIdempotent !== true) {
      const message =
        `${wroteAlready(key, hold)} This run reads them again, so they are doubled wherever the first ones were kept. ` +
        'To go on from its checkpoint another time, restart such an execution before the job next starts.';
      scope.warnings.add(place, 'MARK_READ_AGAIN', message);
    }
    await endHold(store, hold.instanceId, key.name, `was taken over by execution ${scope.facts.executionId}`);
  }

  /** A job or step that has been renamed leaves its mark behind, and begins again. */
  async #warnOfRenaming({ job, name }: MarkKey): Promise<void> {
    const { scope, step, place } = this.run;
    const { store, hasMarksOf } = scope.services;
    // A step that a test runs alone has no neighbours to go by.
    if (job !== scope.facts.jobXmlName) return;
    const stepIds = stepsOf(scope.resolve()).map(({ id }) => id);
    const marks = await scope.persistently(() => listMarks(store, undefined));
    const left = marks.find(
      (mark) =>
        mark.value !== null &&
        (mark.job === job
          ? name === step.id && !stepIds.includes(mark.name)
          : mark.name === name && !hasMarksOf(mark.job)),
    );
    if (!left) return;
    const [what, gone] = left.job === job ? ['step', left.name] : ['job', left.job];
    const message =
      `The mark "${name}" is new, so this run reads from the beginning. The job "${left.job}" has a mark "${left.name}", ` +
      `and there is no ${what} "${gone}". If that was renamed, this run repeats what it had read.`;
    scope.warnings.add(place, 'MARK_LEFT_BEHIND', message);
  }

  #fenced<Result>(work: (store: Store) => Promise<Result>): Promise<Result> {
    const { scope, ownership } = this.run;
    return scope.persistently(() =>
      scope.services.store.transaction(async (store) => {
        await fenceStep(store, ownership);
        return work(store);
      }),
    );
  }
}

/** Marks that show what a run would find, and store nothing: for a preview. */
export function unstoredMarks(scope: ExecutionScope, stepName: string): StepMarks {
  return {
    peek: (name = stepName) => peek(scope, name),
    async take({ name = stepName } = {}) {
      const key = keyOf(scope, name);
      const last = await scope.persistently(() => readMark(scope.services.store, key));
      let next: StoredPosition | undefined;
      const save: SaveNext = (position, replaces) => {
        if (replaces || !next) next = position;
        return Promise.resolve(next);
      };
      return heldMark(key.name, last, undefined, save);
    },
  };
}

/** A job listener or a decider can look at a mark, but has no step whose completion would move one. */
export function marksOutsideSteps(scope: ExecutionScope, where: string): StepMarks {
  const message = `${where} called context.marks.take, which works only within a step.`;
  return {
    peek: (name) => peek(scope, name),
    take: () => Promise.reject(new BatchRuntimeError('MARK_OUTSIDE_STEP', message)),
  };
}

async function peek<Value, Basis>(scope: ExecutionScope, name: unknown): Promise<MarkPosition<Value, Basis>> {
  const key = keyOf(scope, name);
  return restored(await scope.persistently(() => readMark(scope.services.store, key)));
}

function keyOf({ services, facts, redactor }: ExecutionScope, given: unknown): MarkKey {
  const name = checkMarkName(given);
  if (redactor.maskSecrets(name) !== name) {
    throw fatal(
      new InvalidInputError('INVALID_ARGUMENT', "A mark's name is shown to everyone, so it may hold no secret."),
    );
  }
  return { job: services.jobOfMarks(facts.jobXmlName), name };
}

function heldMark<Value, Basis>(
  name: string,
  last: StoredPosition,
  storedNext: StoredPosition | undefined,
  save: SaveNext,
): HeldMark<Value, Basis> {
  let next = storedNext && restored<Value, Basis>(storedNext);
  return {
    name,
    last: restored(last),
    get next() {
      return next;
    },
    async fixNext(position) {
      next = restored<Value, Basis>(await save(stored(name, position), false));
      return next;
    },
    async setNext(position) {
      next = restored(await save(stored(name, position), true));
    },
  };
}

function stored(name: string, position: MarkPosition): StoredPosition {
  if (typeof position !== 'object' || position === null || !('value' in position)) {
    throw fatal(new InvalidInputError('INVALID_ARGUMENT', `The mark "${name}" takes its next position as { value }.`));
  }
  const what = `The mark "${name}"`;
  return { value: serialize(position.value, what), basis: serialize(position.basis, what) };
}

function restored<Value, Basis>({ value, basis }: StoredPosition): MarkPosition<Value, Basis> {
  return { value: (deserialize(value) ?? undefined) as Value, basis: (deserialize(basis) ?? undefined) as Basis };
}

/** Abandoning an execution removes none of its rows. A person says that they are dealt with by setting the mark. */
function hasAppended({ written, isIdempotent }: MarkHold): boolean {
  return written > 0 && isIdempotent === false;
}

function wroteAlready({ name }: MarkKey, { executionId, batchStatus, written }: MarkHold): string {
  return `Execution ${executionId} is ${batchStatus} and did not move the mark "${name}", but wrote ${written} of the items after it.`;
}

function unfinished(key: MarkKey, hold: MarkHold, last: StoredPosition): Error {
  const { executionId: id, batchStatus } = hold;
  const isOver = batchStatus === 'COMPLETED' || batchStatus === 'ABANDONED';
  const restart = isOver ? '' : `Go on with it: batchwright restart ${id}. Or else: `;
  const release =
    last.value === null ? '"batchwright mark reset"' : '"batchwright mark set", to the value that "mark show" gives';
  const message =
    `${wroteAlready(key, hold)} Its writer would add them a second time. ${restart}` +
    `Remove what it wrote, free the mark with ${release}, and start the job again. ` +
    'A new run takes over by itself if postgresWriter has "onConflict" and a unique key, or "allowRepeats".';
  return fatal(new BatchRuntimeError('MARK_UNFINISHED', message));
}

function inUse({ name }: MarkKey, { executionId }: MarkHold, wait: number): Error {
  const message =
    `Execution ${executionId} holds the mark "${name}" and is still running after ${formatDuration(wait)}, so this run ` +
    'has read nothing. Restart it later, or set batchwright.concurrency to 1 so that queued runs take turns.';
  return fatal(new BatchRuntimeError('MARK_IN_USE', message));
}

function shared({ name }: MarkKey, { stepName }: MarkHold, other: string): Error {
  const message = `The steps "${stepName}" and "${other}" both take the mark "${name}". Give each a mark of its own.`;
  return fatal(new BatchRuntimeError('MARK_SHARED', message));
}
