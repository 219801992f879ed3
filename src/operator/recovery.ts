import type { EventBus } from '../model/executions/events.js';
import type { StoredError } from '../model/executions/execution.js';
import type { Log } from '../model/log.js';
import { enqueue } from '../queue/queue-message.js';
import type { ExecutionClaim } from '../repository/ownership/claims.js';
import {
  cutOffExecution,
  endExecution,
  type Ending,
  type ExecutionEnding,
  type ExecutionState,
  executionState,
  lockExecution,
  madeProgress,
  mostLosses,
  stopExecution,
} from '../repository/executions/execution-ends.js';
import {
  oldestQueued,
  type OwnedWork,
  revokeLease,
  setApart,
  surveyLeases,
} from '../repository/ownership/lost-work.js';
import { insertSuccessor, nextExecutionId } from '../repository/executions/new-executions.js';
import { cutOffSteps } from '../repository/executions/step-executions.js';
import type { Store } from '../repository/store.js';
import { isDead, pidSpace } from './local-processes.js';

/** Why work is ended from outside. */
export interface Cause extends Pick<Ending, 'error' | 'interruption'> {
  /** It died with a job process. It is resumed in one of its own, and the loss counts only if it was alone. */
  lost?: 'alone' | 'together';
  isStop?: true;
}

/** Ends an execution as STOPPED, when its code has not obeyed a user's stop. */
export const unobeyedStop: Cause = { isStop: true, error: null, interruption: null };

type Write = (store: Store, ending: Ending, resumedBy: number | null) => Promise<boolean>;

/** Ends executions, and queues a successor for one that was interrupted. */
export class Recovery {
  #patientUntil = 0;

  constructor(
    private readonly store: Store,
    private readonly self: { workerId: string; lease: number },
    private readonly events: EventBus,
    private readonly log: Log,
  ) {}

  /** Records the end of an execution that this process ran. False when it had been ended from outside. */
  async finish(claim: ExecutionClaim, ending: ExecutionEnding): Promise<boolean> {
    const write: Write = (store, final, resumedBy) => endExecution(store, claim, { ...ending, ...final }, resumedBy);
    const ended = ending.interruption
      ? await this.#interrupt(claim.id, ending, write)
      : await write(this.store, ending, null);
    if (ended && !ending.interruption) this.#announce(claim.id, claim, ending, null);
    for (const waiting of claim.concurrencyLimit
      ? await oldestQueued(this.store, claim.jobXmlName, claim.concurrencyLimit)
      : []) {
      await enqueue(this.store, { kind: 'execution', ...waiting });
    }
    return ended;
  }

  /** Fails an execution or a partition from outside, and fences its owner. A partition's step sees to its successor. */
  async cutOff({ kind, id }: Pick<OwnedWork, 'kind' | 'id'>, cause: Cause): Promise<void> {
    const { error, interruption, lost, isStop } = cause;
    if (lost) await setApart(this.store, { kind, id });
    if (kind === 'partition') return cutOffSteps(this.store, [id], cause);
    const batchStatus = isStop ? 'STOPPED' : 'FAILED';
    const write: Write = (store, final, resumedBy) =>
      isStop ? stopExecution(store, id) : cutOffExecution(store, id, final, resumedBy);
    const ending = { batchStatus, exitStatus: batchStatus, error, interruption } as const;
    await this.#interrupt(id, ending, write, lost !== 'together');
  }

  /** Tells this process of an execution that its heartbeat thread has cut off. */
  async announceTimeout(id: number): Promise<void> {
    const state = await this.store.persistently(() => executionState(this.store, id));
    if (!state) return;
    this.log.error({ job: state.jobName, execution: id }, `job failed: ${state.error?.message}`);
    this.#announce(
      id,
      state,
      { batchStatus: 'FAILED', exitStatus: 'FAILED', error: state.error, interruption: 'timeout' },
      null,
    );
  }

  /** Notes that this process has been out of touch. The others may have been too, so they get a lease's time to renew. */
  noteOutage(): void {
    this.#patientUntil = Date.now() + this.self.lease;
  }

  /** Cuts off the work of every lost worker. Tells whether there was any. */
  async recoverLost(): Promise<boolean> {
    const asked = Date.now();
    const survey = await surveyLeases(this.store).catch((error: unknown) => {
      this.noteOutage();
      throw error;
    });
    const wasStalled = Date.now() - asked > this.self.lease / 2;
    if (wasStalled || survey.workers.some(({ id, expired }) => expired && id === this.self.workerId)) this.noteOutage();
    const byClock = Date.now() >= this.#patientUntil;
    const reasons = new Map<string, string>();
    for (const { id, host, pid, pidSpace: space, expired } of survey.workers) {
      const dead = space === pidSpace() && isDead(pid);
      if (!dead && !(expired && byClock)) continue;
      reasons.set(id, `Its worker (pid ${pid} on ${host}) ${dead ? 'died' : 'fell silent for longer than its lease'}.`);
      await revokeLease(this.store, id, dead);
    }
    const { orphans } = reasons.size > 0 ? await surveyLeases(this.store) : survey;
    for (const work of orphans) {
      const error = lossError(reasons.get(work.owner) ?? `Its worker (${work.owner}) was lost.`);
      await this.cutOff(work, { error, interruption: 'worker-lost' });
    }
    return orphans.length > 0;
  }

  async #interrupt(id: number, ending: Ending, write: Write, lossCounts = true): Promise<boolean> {
    const outcome = await this.store.transaction(async (store) => {
      await lockExecution(store, id);
      const state = await executionState(store, id);
      if (!state) return undefined;
      const isLoss = ending.interruption === 'worker-lost' || ending.interruption === 'database-lost';
      const losses = (await madeProgress(store, id)) ? 0 : state.losses + Number(isLoss && lossCounts);
      // STOPPING is only ever a user's stop, which is never resumed.
      const mayResume =
        (isLoss || ending.interruption === 'handover') && state.recoverable && state.batchStatus !== 'STOPPING';
      const resumedBy = mayResume && losses < mostLosses ? await nextExecutionId(store) : null;
      const final = mayResume && resumedBy === null ? givenUp(ending) : ending;
      if (!(await write(store, final, resumedBy))) return undefined;
      if (resumedBy !== null) {
        await insertSuccessor(store, resumedBy, id, losses);
        await enqueue(store, { kind: 'execution', id: resumedBy, job: state.jobXmlName });
      }
      return { state, final, resumedBy };
    });
    if (!outcome) return false;
    const { state, final, resumedBy } = outcome;
    const place = { job: state.jobName, execution: id };
    if (resumedBy !== null)
      this.log.warn(place, `interrupted (${final.interruption}), and resumed as execution ${resumedBy}`);
    else if (final.interruption === 'worker-lost') this.log.error(place, `job failed: ${final.error?.message}`);
    else if (final.batchStatus === 'STOPPED' && !final.interruption) this.log.warn(place, 'job stopped by force');
    this.#announce(id, state, final, resumedBy);
    return true;
  }

  #announce(
    executionId: number,
    of: Pick<ExecutionState, 'instanceId' | 'jobName'>,
    ending: Ending,
    resumedBy: number | null,
  ): void {
    const { batchStatus, exitStatus, error, interruption } = ending;
    const { instanceId, jobName } = of;
    this.events.emit('jobEnded', {
      executionId,
      instanceId,
      jobName,
      batchStatus,
      exitStatus,
      error,
      interruption,
      resumedBy,
    });
  }
}

/** The error of work that was lost with its worker or its process. */
export function lossError(message: string, code = 'WORKER_LOST'): StoredError {
  return { name: 'WorkerLostError', code, message, stack: '' };
}

function givenUp(ending: Ending): Ending {
  const advice = `That makes ${mostLosses} losses in a row with no progress, so it is not resumed. Find the cause, then restart it.`;
  return { ...ending, error: ending.error && { ...ending.error, message: `${ending.error.message} ${advice}` } };
}
