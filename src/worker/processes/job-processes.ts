import { ExecutionScope } from '../../engine/execution/execution-scope.js';
import { RunControl } from '../../engine/execution/run-control.js';
import type { EngineServices } from '../../engine/services.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import type { ChangeSource } from '../../model/executions/events.js';
import { setLongTimeout } from '../../process/long-timeout.js';
import type { ServiceLoop } from '../../process/service-loop.js';
import { type Cause, unobeyedStop } from '../../operator/recovery.js';
import type { ExecutionClaim, ExecutionFacts, PartitionClaim } from '../../repository/ownership/claims.js';
import type { ExecutionEnding } from '../../repository/executions/execution-ends.js';
import type { CallEnd } from '../../repository/timers/firings.js';
import type { Call, CallbackRunner } from '../../timers/callbacks/callback-instance.js';
import { declaredIsolation } from '../declared-isolation.js';
import type { ExecutionHandling, PartitionHandling, WorkRunner } from '../work-runner.js';
import { ProcessPool, type ProcessPoolOptions } from './process-pool.js';
import type { Isolation, Task } from './task.js';
import { watchForCallbacks } from './watch-for-callbacks.js';

export interface JobProcessesOptions extends ProcessPoolOptions {
  services: EngineServices;
  changes: ChangeSource;
  /** Where jobs that need no process of their own run, if not in one that they share. */
  unisolated: WorkRunner | undefined;
}

/** Runs users' code in child processes, so that the worker's own event loop and heap are out of its reach. */
export class JobProcesses implements WorkRunner, CallbackRunner {
  readonly #pool: ProcessPool;
  /** The occurrences whose call was lost with its process. */
  readonly #callsApart = new Set<number | null>();
  #callbackWatch: ServiceLoop | undefined;

  constructor(private readonly options: JobProcessesOptions) {
    this.#pool = new ProcessPool(options);
  }

  /** Has a process ready for jobs, and one for callbacks as soon as there are any, so that the first is not late. */
  async start(): Promise<void> {
    const { services, changes, unisolated } = this.options;
    if (unisolated) return unisolated.start();
    this.#callbackWatch = watchForCallbacks(services.store, changes, services.log, () => this.#pool.prepare('calls'));
    this.#callbackWatch.start();
    const failure = await this.#pool.prepare('jobs');
    if (failure) throw new BatchRuntimeError('WORKER_START', `The worker's job process ${failure}.`);
  }

  async runExecution(claim: ExecutionClaim, handling: ExecutionHandling): Promise<ExecutionEnding | undefined> {
    const { control, onBreak, runHere } = handling;
    const isolation = this.#isolationOf(claim);
    if (!isolation && this.options.unisolated) return this.options.unisolated.runExecution(claim, handling);
    let cancelStop: (() => void) | undefined;
    const unlisten = control.listen(() => {
      if (control.stopReason !== 'user' || isolation?.stopGrace === undefined) return;
      cancelStop ??= setLongTimeout(() => onBreak(unobeyedStop), isolation.stopGrace);
    });
    const ending = await this.#run<ExecutionEnding>({
      ...describe(claim),
      work: { kind: 'execution', claim },
      isolation,
      control,
      onBreak,
      answer: async (question) =>
        question.kind === 'runPartition' && runHere(question.id, { parallel: question.parallel, onNews: () => {} }),
    });
    unlisten();
    cancelStop?.();
    return ending;
  }

  async runPartition(claim: PartitionClaim, handling: PartitionHandling): Promise<void> {
    const { control, onBreak, parallel } = handling;
    const isolation = this.#isolationOf(claim);
    if (!isolation && this.options.unisolated) return this.options.unisolated.runPartition(claim, handling);
    const work = { kind: 'partition', claim, parallel } as const;
    await this.#run({ ...describe(claim), work, isolation, control, onBreak, answer: () => Promise.resolve() });
  }

  async callBack(call: Call, signal: AbortSignal, cancel: () => Promise<void>): Promise<CallEnd> {
    const { timer, occurrence } = call;
    const control = new RunControl();
    const stop = (): void => control.send({ kind: 'stop', reason: 'shutdown' });
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    let reason = 'its process was lost';
    const onBreak = ({ error, lost }: Cause): void => {
      reason = error?.message ?? reason;
      if (lost) this.#callsApart.add(occurrence.id);
      control.send({ kind: 'cutOff' });
    };
    const end = await this.#run<CallEnd>({
      work: { kind: 'call', call },
      name: `timer "${timer.id}" (occurrence ${occurrence.id})`,
      executionId: undefined,
      isResumable: true,
      isolation: this.#callsApart.delete(occurrence.id) ? {} : undefined,
      control,
      onBreak,
      answer: cancel,
    });
    signal.removeEventListener('abort', stop);
    if (!end)
      this.options.services.log.warn({ timer: timer.id }, `the call of timer "${timer.id}" was cut off: ${reason}`);
    return end ?? { batchStatus: 'STOPPED', reason };
  }

  async close(): Promise<void> {
    await Promise.all([this.#callbackWatch?.stop(), this.#pool.close(), this.options.unisolated?.close()]);
  }

  #run<Result>(task: Omit<Task, 'settle'>): Promise<Result | undefined> {
    return new Promise((resolve) => this.#pool.place({ ...task, settle: (result) => resolve(result as Result) }));
  }

  #isolationOf(facts: ExecutionFacts): Isolation | undefined {
    const declared = declaredIsolation(new ExecutionScope(this.options.services, facts));
    if (declared) return { memoryLimit: declared.memoryLimit, stopGrace: declared.timeoutGrace };
    return facts.apart ? {} : undefined;
  }
}

function describe({
  jobName,
  executionId,
  recoverable,
}: ExecutionFacts): Pick<Task, 'name' | 'executionId' | 'isResumable'> {
  return { name: `job "${jobName}" (execution ${executionId})`, executionId, isResumable: recoverable };
}
