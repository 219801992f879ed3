import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import { loadCarry, saveCarry } from '../../repository/executions/carried-state.js';
import type { StepRun } from '../step/step-run.js';

interface Carry<Status = string> {
  retries: number;
  replaying: number;
  collectedAt: number;
  exitStatus: Status | null;
  jobExitStatus: Status | null;
}

const nothing: Carry = { retries: 0, replaying: 0, collectedAt: 0, exitStatus: null, jobExitStatus: null };
const fields = Object.keys(nothing) as (keyof Carry)[];

/**
 * What a chunk step holds in memory that bears on its result. It is committed with the checkpoint, so that the step
 * goes on after an interruption as if there had been none. A restart by a person begins without it.
 */
export class ChunkCarry {
  /** The retries so far, which `retry-limit` bounds. */
  retries = 0;
  /** How many items are still to be replayed one by one, after a rollback. */
  replaying = 0;
  /** How many records the partition had taken when its collector was last called. */
  collectedAt = 0;
  /** As it was before the first chunk, when only the step's listeners had run. */
  #initial: Carry | undefined;
  #stored = nothing;

  constructor(private readonly run: StepRun) {}

  /** Goes back to the last commit: of an earlier attempt at first, and of this one after a lost connection. */
  async restore(): Promise<void> {
    const { scope, earlier, ownership, context, job } = this.run;
    const isFresh = !this.#initial && !earlier.exist;
    this.#initial ??= this.#current();
    if (isFresh) return;
    const row = await scope.persistently(() =>
      loadCarry<Carry<StoredValue>>(scope.services.store, [...earlier.ids, ownership.id]),
    );
    const stored = row && mapStatuses(row, (status) => scope.restoreExitStatus(status));
    const carry = stored ?? this.#initial;
    this.#stored = stored ?? nothing;
    this.retries = carry.retries;
    this.replaying = carry.replaying;
    this.collectedAt = carry.collectedAt;
    context.exitStatus = carry.exitStatus;
    job.exitStatus = carry.jobExitStatus;
    await this.run.recountSetAside();
  }

  /** Runs `commit` with the carry in its transaction. Most chunks change nothing in it, and write nothing. */
  async committing(chunks: 0 | 1, commit: () => Promise<void>): Promise<void> {
    const { scope, database, ownership, context } = this.run;
    const carry = this.#current();
    if (chunks === 1) {
      carry.replaying = Math.max(0, this.replaying - 1);
      // A chunk is committed before its collector is called, so any earlier position says the same.
      carry.collectedAt = this.#stored.collectedAt;
    }
    if (fields.some((name) => carry[name] !== this.#stored[name])) {
      const row = mapStatuses(carry, (status) => scope.storeExitStatus(status));
      await saveCarry(scope.services.store, database.db, ownership.id, context.metrics.commitCount + chunks, row);
    }
    await commit();
    this.#stored = carry;
    this.replaying = carry.replaying;
  }

  #current(): Carry {
    const { retries, replaying, collectedAt, run } = this;
    return {
      retries,
      replaying,
      collectedAt,
      exitStatus: run.values.take('step.exitStatus').stored,
      jobExitStatus: run.values.take('job.exitStatus').stored,
    };
  }
}

function mapStatuses<From, To>(carry: Carry<From>, change: (status: From) => To): Carry<To> {
  const changed = (status: From | null): To | null => (status === null ? null : change(status));
  return { ...carry, exitStatus: changed(carry.exitStatus), jobExitStatus: changed(carry.jobExitStatus) };
}
