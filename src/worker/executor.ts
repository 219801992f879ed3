import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Command } from '../engine/execution/run-control.js';
import type { EngineServices } from '../engine/services.js';
import { formatDuration } from '../model/values/duration.js';
import { messageOf } from '../model/errors/errors.js';
import { storeError } from '../model/errors/stored-error.js';
import { withLifecycle } from '../model/log.js';
import type { Cause, Recovery } from '../operator/recovery.js';
import {
  claimExecution,
  claimPartition,
  type ExecutionClaim,
  valuesOfPartition,
} from '../repository/ownership/claims.js';
import type { ExecutionEnding } from '../repository/executions/execution-ends.js';
import { decryptExecution, decryptPartition, type Refusable, refusalOf } from './decrypt-claims.js';
import { HeldWork } from './held-work.js';
import type { JobVersions } from './job-versions.js';
import type { Handling, PartitionHandling, WorkRunner } from './work-runner.js';

type PartitionOptions = Pick<PartitionHandling, 'parallel' | 'onNews'>;

/** Claims executions and partitions, has them run, and sees that each ends in the repository whatever its code does. */
export class Executor {
  readonly held = new Map<string, HeldWork>();
  /** What a shutdown has asked so far, for work that is claimed while it is under way. */
  readonly #standingOrders: ((work: HeldWork) => void)[] = [];
  readonly #claims = new Set<Promise<unknown>>();

  constructor(
    private readonly services: EngineServices,
    private readonly recovery: Recovery,
    private readonly versions: JobVersions,
    private readonly runner: WorkRunner,
  ) {}

  /** Gives the work, which runs on by itself; or why there is none. `queuedJob` is the job that its message named. */
  async takeExecution(id: number, queuedJob?: string): Promise<HeldWork | 'waiting' | undefined> {
    const { store, workerId, keyring } = this.services;
    const stored = await this.#claim(
      queuedJob === undefined ? claimExecution(store, id, workerId) : this.versions.claim(id, queuedJob),
    );
    if (typeof stored !== 'object') return stored === undefined ? undefined : 'waiting';
    const claim = decryptExecution(stored, keyring);
    const work = new HeldWork('execution', id, claim);
    return this.#hold(work, (handling) => this.#runExecution(work, claim, handling));
  }

  /** A queued partition of another version of the job is left to its step, whose worker has that version's classes. */
  async takePartition(id: number, options: PartitionOptions, queuedJob?: string): Promise<HeldWork | undefined> {
    const { store, workerId, keyring } = this.services;
    if (queuedJob !== undefined && !(await this.#claim(this.#canDecryptPartition(id)))) return undefined;
    const xml = queuedJob === undefined ? undefined : await this.#claim(this.versions.xmlOf(queuedJob));
    const stored = await this.#claim(claimPartition(store, id, workerId, xml));
    if (!stored) return undefined;
    const { refusal, ...claim } = decryptPartition(stored, keyring);
    const work = new HeldWork('partition', id, claim);
    return this.#hold(work, async (handling) => {
      if (refusal) handling.onBreak({ error: refusal, interruption: null });
      else await this.runner.runPartition(claim, { ...handling, ...options });
    });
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

  /** Ends and fences work that cannot be relied on to end by itself. Its code may run on, but to no effect. */
  async cutOff(work: HeldWork, cause: Cause): Promise<void> {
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

  /** A queued partition that cannot be read here is left to its step, whose worker has the key. */
  async #canDecryptPartition(id: number): Promise<boolean> {
    const { store, keyring, log } = this.services;
    const values = await valuesOfPartition(store, id);
    try {
      for (const each of values) keyring.decrypt(each, 'a partition');
      return true;
    } catch (error) {
      log.warn({}, `${refusalOf(error).message} The partition is left to another worker.`);
      return false;
    }
  }

  #claim<T>(claim: Promise<T>): Promise<T> {
    this.#claims.add(claim);
    return claim.finally(() => this.#claims.delete(claim));
  }

  #hold(work: HeldWork, run: (handling: Handling) => Promise<void>): HeldWork {
    let broken: Promise<void> | undefined;
    const onBreak = (cause: Cause): void => {
      if (this.held.get(work.key) !== work) return;
      work.isEnding = true;
      broken ??= this.cutOff(work, cause);
    };
    // A restored repository gives out again the ids of the runs that it has undone.
    const undone = this.held.get(work.key);
    if (undone) this.abandon(undone);
    this.held.set(work.key, work);
    for (const apply of this.#standingOrders) apply(work);
    void run({ control: work.control, onBreak })
      .catch((thrown: unknown) => {
        const error = storeError(thrown);
        this.services.log.error({ err: error }, `could not record the end of ${work.key}`);
        onBreak({ error, interruption: null });
      })
      .then(() => broken)
      .then(() => this.#release(work));
    return work;
  }

  async #runExecution(work: HeldWork, claim: Refusable<ExecutionClaim>, handling: Handling): Promise<void> {
    const { store, log, events } = this.services;
    const { executionId, instanceId, jobName, refusal } = claim;
    const place = { job: jobName, execution: executionId };
    const began = Date.now();
    log.info(withLifecycle('started', place), claim.isRestart ? 'job restarted' : 'job started');
    events.emit('jobStarted', { executionId, instanceId, jobName });
    if (refusal) log.error(withLifecycle('failed', { ...place, err: refusal }), 'job failed');
    const ending: ExecutionEnding | undefined = refusal
      ? { batchStatus: 'FAILED', exitStatus: 'FAILED', error: refusal, interruption: null }
      : await this.runner.runExecution(claim, { ...handling, runHere: (id, options) => this.#runHere(id, options) });
    if (!ending || work.isEnding || work.control.isCutOff) return;
    work.isEnding = true;
    const isRecorded = await store.persistently(() => this.recovery.finish(claim, ending));
    if (!isRecorded || ending.batchStatus === 'FAILED') return;
    const duration = formatDuration(Date.now() - began, 2);
    log.info(withLifecycle('ended', place), `job ${ending.batchStatus.toLowerCase()} in ${duration}`);
  }

  async #runHere(id: number, options: PartitionOptions): Promise<boolean> {
    // After a claim that failed, the step asks again, or the watcher finds the partition owned and not held.
    const work = await this.takePartition(id, options).catch((error) => this.services.log.debug({}, messageOf(error)));
    await work?.released;
    return work !== undefined;
  }

  #release(work: HeldWork): void {
    if (this.held.get(work.key) === work) this.held.delete(work.key);
    work.release();
  }
}
