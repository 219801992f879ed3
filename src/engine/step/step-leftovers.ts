import type { Properties } from '../../jsl/job.js';
import { codeOf } from '../../model/errors/errors.js';
import { ConnectionLostError } from '../../model/errors/runtime-errors.js';
import { toError } from '../../model/errors/stored-error.js';
import type { EndStatus } from '../../model/executions/batch-status.js';
import type { CompletionContext, Leftovers, NotedLeftover } from '../../model/executions/leftover.js';
import { sqlStates } from '../../model/sql/sql-states.js';
import { mostLosses } from '../../repository/executions/execution-ends.js';
import { loadKind, removeLeftovers } from '../../repository/leftovers/remove-leftovers.js';
import {
  forgetLeftover,
  leftoversOfStep,
  noteLeftover,
  type StoredLeftover,
  workIdOf,
} from '../../repository/leftovers/stored-leftovers.js';
import type { ExecutionScope } from '../execution/execution-scope.js';
import type { StepRun } from './step-run.js';

type Completion = (context: CompletionContext) => Promise<void>;

/** The kind that has work to do at the end of a step which had no partitions, and so no writer to note it. */
const kindOfEmptyPlan = 'replacement';

/** For a step that has completed in an earlier execution, which may have been cut off before it had removed them. */
export function removeLeftoversOf(scope: ExecutionScope, stepName: string): Promise<void> {
  const { services, facts } = scope;
  return scope.persistently(async () =>
    removeLeftovers(services, await leftoversOfStep(services.store, facts.instanceId, stepName)),
  );
}

/** What a step keeps outside the repository: its artifacts' notes, and what becomes of them when it completes. */
export class StepLeftovers {
  /** How many partitions the step has, once it has a plan. */
  partitions: number | null = null;
  #workId: string | undefined;
  #hasNoted = false;
  #atEnd: StoredLeftover[] = [];

  constructor(private readonly run: StepRun) {}

  /** What artifacts have as `context.leftovers`. */
  readonly notes: Leftovers = {
    note: async (leftover) => {
      const { scope, ownership } = this.run;
      await loadKind(scope.services.leftoverKinds, leftover.kind);
      const workId = await this.notes.workId();
      this.#hasNoted = true;
      await scope.persistently(() => noteLeftover(scope.services.store, ownership, workId, leftover));
    },
    forget: ({ kind, name }) => {
      const { scope, ownership } = this.run;
      return scope.persistently(() => forgetLeftover(scope.services.store, ownership, kind, name));
    },
    list: async <Details>(kind: string) =>
      (await this.#ofPresentWork(await this.#stored())).filter(
        (each) => each.kind === kind,
      ) as NotedLeftover<Details>[],
    workId: async () => {
      const { scope, ownership, step, context } = this.run;
      const isPartitioned = step.partition !== undefined;
      const workId =
        this.#workId ?? (await scope.persistently(() => workIdOf(scope.services.store, ownership.id, isPartitioned)));
      // A mapper or a listener may ask before there is a plan.
      if (!isPartitioned || context.partition !== null) this.#workId = workId;
      return workId;
    },
  };

  /** Whether what the step has written so far waits in a leftover, to be put to use when the step completes. */
  async holdsItems(): Promise<boolean> {
    return (await this.#completions(await this.#stored())).length > 0;
  }

  /** Puts the leftovers to use, for a step that nothing else can fail any more. Gives the step's status. */
  async complete(): Promise<EndStatus> {
    const { scope, step, control, database } = this.run;
    if (!this.#hasNoted && !step.partition && !scope.facts.isRestart) return 'COMPLETED';
    this.#atEnd = await this.#stored();
    const completions = await this.#completions(this.#atEnd);
    if (completions.length === 0) return 'COMPLETED';
    await this.run.checkBeforeEnd();
    const unlisten = control.listen(() => {
      if (this.#isStopped) database.cancelStatements().catch((error) => this.run.warn(toError(error)));
    });
    try {
      return await this.#commitPastLostConnections(completions);
    } finally {
      unlisten();
    }
  }

  /** For when the step's end is stored as COMPLETED. What this misses goes when the job completes or is given up. */
  async remove(): Promise<void> {
    await removeLeftovers(this.run.scope.services, this.#atEnd).catch((error) => this.run.warn(toError(error)));
  }

  /** A shutdown lets the step end, as it does after the last chunk. */
  get #isStopped(): boolean {
    const { control } = this.run;
    return control.stopping && !control.isLeaving;
  }

  async #commitPastLostConnections(completions: readonly Completion[]): Promise<EndStatus> {
    const { database, control } = this.run;
    for (let losses = 1; ; losses++) {
      try {
        return await this.#commit(completions);
      } catch (error) {
        await database.rollback(true);
        if (this.#isStopped && codeOf(error) === sqlStates.queryCanceled) return 'STOPPED';
        if (!(error instanceof ConnectionLostError) || losses >= mostLosses) throw error;
        const { saves } = database;
        await database.reload();
        // A replica that lagged may lack the last chunks, which only a successor can write again.
        if (database.saves < saves) throw error;
        if (losses > 1) await control.pause(250 * 2 ** losses);
      }
    }
  }

  async #commit(completions: readonly Completion[]): Promise<EndStatus> {
    const { database, scope, place, step, host } = this.run;
    const context: CompletionContext = {
      db: database.db,
      datasource: (name) => database.datasource(name),
      partitions: this.partitions,
      log: { info: (fields, message) => scope.logs.loggerFor(place).info(fields, message) },
      writerProperties: (ref) => this.#writerProperties(ref),
      sharedWriters: async (ref) => (step.chunk ? host.sharedWritersIn(step.chunk.writer, ref) : []),
      warn: (code, message) => scope.warnings.add(place, code, message),
    };
    database.begin();
    for (const complete of completions) if (!this.#isStopped) await complete(context);
    await scope.warnings.stored;
    if (this.#isStopped) {
      await database.rollback(true);
      return 'STOPPED';
    }
    await database.commitAfterChunks();
    return 'COMPLETED';
  }

  async #writerProperties(ref: string): Promise<Properties[]> {
    const { host, step } = this.run;
    try {
      return step.chunk ? await host.writersIn(step.chunk.writer, ref) : [];
    } catch (error) {
      // A typed job's writer may ask for its partition's plan, and there is none here.
      if (codeOf(error) === 'INVALID_PLAN') return [];
      throw error;
    }
  }

  async #completions(leftovers: readonly StoredLeftover[]): Promise<Completion[]> {
    const present = await this.#ofPresentWork(leftovers);
    const completions: Completion[] = [];
    const names = new Set(present.map(({ kind }) => kind));
    if (this.partitions === 0 && this.run.step.chunk) names.add(kindOfEmptyPlan);
    for (const name of names) {
      const kind = await loadKind(this.run.scope.services.leftoverKinds, name);
      const own = present.filter((each) => each.kind === name);
      if (kind.complete) completions.push((context) => kind.complete!(own, context));
    }
    return completions;
  }

  #stored(): Promise<StoredLeftover[]> {
    const { scope, step } = this.run;
    return scope.persistently(() => leftoversOfStep(scope.services.store, scope.facts.instanceId, step.id));
  }

  async #ofPresentWork(leftovers: readonly StoredLeftover[]): Promise<StoredLeftover[]> {
    if (leftovers.length === 0) return [];
    const workId = await this.notes.workId();
    return leftovers.filter((each) => each.workId === workId);
  }
}
