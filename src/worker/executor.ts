import { setImmediate as nextTurn } from 'node:timers/promises';
import { ExecutionScope } from '../engine/execution-scope.js';
import { runPartition } from '../engine/partition/run-partition.js';
import type { Command } from '../engine/run-control.js';
import { runJob } from '../engine/run-job.js';
import type { EngineServices, PartitionDispatcher } from '../engine/services.js';
import { formatDuration } from '../model/duration.js';
import { messageOf } from '../model/errors.js';
import { isOutage, LeaseLostError } from '../model/runtime-errors.js';
import { storeError } from '../model/stored-error.js';
import type { Recovery } from '../operator/recovery.js';
import { enqueue } from '../queue/queue-message.js';
import { claimExecution, claimPartition, type ExecutionClaim } from '../repository/claims.js';
import type { Ending } from '../repository/execution-ends.js';
import { hasOtherWorker } from '../repository/workers.js';
import { HeldWork } from './held-work.js';
import { type PartitionThreads, ThreadLostError } from './partition-threads.js';
import { guarded, unguarded } from './process-guard.js';

/** Claims executions and partitions, runs them, and sees that each ends in the repository whatever its code does. */
export class Executor implements PartitionDispatcher {
  readonly held = new Map<string, HeldWork>();
  /** What a shutdown has asked so far, for work that is claimed while it is under way. */
  readonly #standingOrders: ((work: HeldWork) => void)[] = [];
  readonly #claims = new Set<Promise<unknown>>();

  constructor(
    private readonly services: EngineServices,
    private readonly recovery: Recovery,
    private readonly threads: PartitionThreads | undefined,
  ) {}

  /** Gives the work, which runs on by itself; or why there is none. */
  async takeExecution(id: number): Promise<HeldWork | 'waiting' | undefined> {
    const claim = await this.#claim(claimExecution(this.services.store, id, this.services.workerId));
    if (typeof claim !== 'object') return claim;
    const work = new HeldWork('execution', id, claim);
    return this.#hold(work, (scope) => this.#runExecution(work, scope, claim));
  }

  async takePartition(id: number, parallel: boolean, onNews: () => void): Promise<HeldWork | undefined> {
    const claim = await this.#claim(claimPartition(this.services.store, id, this.services.workerId));
    if (!claim) return undefined;
    const work = new HeldWork('partition', id, claim);
    const { threads } = this;
    return this.#hold(work, (scope) =>
      parallel && threads
        ? unguarded(() => threads.run(claim, work.control, onNews))
        : runPartition(scope, claim, work.control, onNews),
    );
  }

  hasPeers(job: string): Promise<boolean> {
    return hasOtherWorker(this.services.store, this.services.workerId, job);
  }

  offer(id: number, job: string): Promise<void> {
    return enqueue(this.services.store, { kind: 'partition', id, job });
  }

  async runHere(id: number, { parallel, onNews }: { parallel: boolean; onNews: () => void }): Promise<boolean> {
    // After a claim that failed, the step asks again, or the watcher finds the partition owned and not held.
    const work = await this.takePartition(id, parallel, onNews).catch((error) =>
      this.services.log.debug({}, messageOf(error)),
    );
    await work?.released;
    return work !== undefined;
  }

  /** Passes a command to an execution and to those of its partitions that run here. */
  command(executionId: number, command: Command): void {
    for (const work of this.held.values()) if (work.facts.executionId === executionId) work.control.send(command);
  }

  /** Resolves when the claims that are under way have been answered, and their work is held. */
  async claimsSettled(): Promise<void> {
    await Promise.allSettled(this.#claims);
    await nextTurn();
  }

  /** Applies an order to all work, now and from now on. */
  order(apply: (work: HeldWork) => void): void {
    this.#standingOrders.push(apply);
    for (const work of [...this.held.values()]) apply(work);
  }

  /** Fails and fences work that cannot be relied on to end by itself. Its code may run on, but to no effect. */
  async cutOff(work: HeldWork, cause: Pick<Ending, 'error' | 'interruption'>): Promise<void> {
    if (work.control.isCutOff) return;
    work.isEnding = true;
    // First in the repository, or the code could fail on its closed connection and record that as the cause.
    const recorded = this.services.store.persistently(() => this.recovery.cutOff(work, cause));
    await recorded.catch((error) => this.services.log.debug({}, `left to recovery: ${messageOf(error)}`));
    this.abandon(work);
  }

  /** Lets go of work that has been ended in the repository. */
  abandon(work: HeldWork): void {
    work.control.send({ kind: 'cutOff' });
    this.#release(work);
  }

  #claim<T>(claim: Promise<T>): Promise<T> {
    this.#claims.add(claim);
    return claim.finally(() => this.#claims.delete(claim));
  }

  #hold(work: HeldWork, run: (scope: ExecutionScope) => Promise<void>): HeldWork {
    const scope = new ExecutionScope(this.services, work.facts);
    let crashed: Promise<void> | undefined;
    const onCrash = (error: unknown): void => {
      if (error instanceof LeaseLostError || work.control.isCutOff) return;
      const stored = storeError(error, scope.redactor);
      if (!crashed) this.services.log.error({ ...scope.place, err: stored }, `uncaught error in ${work.key}`);
      if (!this.held.has(work.key)) return;
      crashed ??= unguarded(() => this.cutOff(work, { error: stored, interruption: interruptionBy(error) }));
    };
    this.held.set(work.key, work);
    for (const apply of this.#standingOrders) apply(work);
    void guarded(onCrash, () => run(scope))
      .catch(onCrash)
      .then(() => crashed)
      .then(() => this.#release(work));
    return work;
  }

  async #runExecution(work: HeldWork, scope: ExecutionScope, claim: ExecutionClaim): Promise<void> {
    const { log, events } = this.services;
    const began = Date.now();
    log.info(scope.place, claim.isRestart ? 'job restarted' : 'job started');
    events.emit('jobStarted', scope.event);
    const ending = await runJob(scope, claim, work.control, this);
    if (work.isEnding || work.control.isCutOff) return;
    work.isEnding = true;
    if (!(await scope.persistently(() => this.recovery.finish(claim, ending)))) return;
    if (ending.batchStatus === 'FAILED') scope.logFailure(scope.place, ending.error, 'job');
    else log.info(scope.place, `job ${ending.batchStatus.toLowerCase()} in ${formatDuration(Date.now() - began, 2)}`);
  }

  #release(work: HeldWork): void {
    this.held.delete(work.key);
    work.release();
  }
}

/** Work that broke off through no fault of its own is resumed. */
function interruptionBy(error: unknown): Ending['interruption'] {
  if (error instanceof ThreadLostError) return 'worker-lost';
  return isOutage(error) ? 'database-lost' : null;
}
