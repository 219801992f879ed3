import { isRunning } from '../../model/executions/batch-status.js';
import { LeaseLostError } from '../../model/errors/runtime-errors.js';
import { storeError, toError } from '../../model/errors/stored-error.js';
import type { StoredParameters } from '../../model/secrets/stored-parameters.js';
import { Wakeup } from '../../process/wakeup.js';
import { mostLosses } from '../../repository/executions/execution-ends.js';
import { markHandover } from '../../repository/ownership/partition-handovers.js';
import {
  insertPartition,
  type PartitionAttempt,
  partitionAttempts,
  stopPartitions,
} from '../../repository/executions/partitions.js';
import { settle } from '../../repository/transactions/pending-commits.js';
import { cutOffSteps, noState } from '../../repository/executions/step-executions.js';
import { interruptionOf } from '../execution/execution-scope.js';
import type { FlowScope } from '../flow/flow-scope.js';
import type { StepRun } from '../step/step-run.js';
import type { Analysis } from './analysis.js';
import type { ChosenPlan } from './choose-plan.js';

/** The most partitions of one step that run in its own process at once. Each holds a connection. */
const localLanes = 16;
/** How long other workers get to take a partition before this process does. */
const headStart = 300;
const pollInterval = 200;

/** A partition that is still to complete. */
export interface Outstanding {
  partition: number;
  previous: PartitionAttempt | undefined;
  attempt: number;
  losses: number;
}

interface Released extends Outstanding {
  /** When this process may take it. */
  localAt: number;
}

/**
 * Gets a step's partitions run, at most `threads` at a time. They are offered to other workers, and this process runs
 * whatever they leave, outside its own slots: so a step never waits for a slot that it holds itself.
 */
export class PartitionScheduler {
  /** The attempts that are their partition's last word. */
  readonly results: PartitionAttempt[] = [];
  readonly #released = new Map<number, Released>();
  readonly #local = new Set<number>();
  readonly #wakeup = new Wakeup();

  constructor(
    private readonly flow: FlowScope,
    private readonly run: StepRun,
    private readonly plan: ChosenPlan,
    private readonly analysis: Analysis,
    readonly waiting: Outstanding[],
  ) {}

  async runAll(): Promise<void> {
    const { control } = this.run;
    const unlisten = control.listen(this.#wakeup.wake);
    try {
      while (!control.isCutOff) {
        if (!control.ending) await this.#release().catch((error) => this.#giveUp(error));
        if (this.#released.size === 0) break;
        await this.#review();
      }
    } catch (error) {
      await this.#cutOffReleased(error);
      throw error;
    } finally {
      unlisten();
    }
  }

  async #release(): Promise<void> {
    const { scope, ownership, partitions } = this.flow;
    const { store, databases } = scope.services;
    const { jobXmlName, foreground } = scope.facts;
    if (this.waiting.length === 0 || this.#released.size >= this.plan.threads) return;
    // A foreground run keeps its partitions, since other workers have neither its folder nor its environment.
    const spreads = !foreground && (await scope.persistently(() => partitions.hasPeers(jobXmlName)));
    const room = Math.min(this.plan.threads, spreads ? 64 * localLanes : localLanes) - this.#released.size;
    for (const next of this.waiting.splice(0, Math.max(0, room))) {
      const state = next.previous ? await settle(databases, next.previous) : noState;
      const row = { ...next, state, properties: this.#storedPropertiesOf(next.partition) };
      const id = await scope.persistently(() => insertPartition(store, ownership, this.run.ownership.id, row));
      const staysHere = !spreads || ![...this.#released.values()].some(({ localAt }) => localAt === 0);
      this.#released.set(id, { ...next, localAt: staysHere ? 0 : Date.now() + headStart });
      if (staysHere) this.#runHere(id);
      else await scope.persistently(() => partitions.offer(id, jobXmlName));
    }
  }

  /** Waits for news, then deals with each partition as it now stands. */
  async #review(): Promise<void> {
    const { scope, control } = this.run;
    const { store } = scope.services;
    await this.#wakeup.sleep(pollInterval);
    const attempts = await scope.persistently(() => partitionAttempts(store, [...this.#released.keys()]));
    for (const { receipts } of attempts) scope.earlierWork.noteReceipts(receipts);
    // Rows vanish only when the repository goes back to a replica that lagged.
    if (attempts.length < this.#released.size) throw new LeaseLostError();
    await this.#stop(attempts.filter((attempt) => this.#isToStop(attempt)).map(({ id }) => id));

    await this.analysis.deliverData();
    for (const attempt of attempts) {
      const released = this.#released.get(attempt.id) as Released;
      if (!isRunning(attempt.batchStatus)) await this.#conclude(released, attempt);
      else if (attempt.batchStatus === 'STARTING' && !control.ending && released.localAt <= Date.now())
        this.#runHere(attempt.id);
    }
  }

  /**
   * A handover lets a batchlet that has begun go on, for as long as the worker's grace lasts. A chunk in this process
   * has the handover from the worker itself, and ends at its next checkpoint.
   */
  #isToStop({ id, batchStatus }: PartitionAttempt): boolean {
    const { control, step } = this.run;
    if (batchStatus === 'STARTING') return control.ending;
    if (batchStatus !== 'STARTED') return false;
    return control.stopping || (control.handingOver && step.chunk !== undefined && !this.#local.has(id));
  }

  async #stop(ids: readonly number[]): Promise<void> {
    const { scope } = this.run;
    const { store } = scope.services;
    if (ids.length === 0) return;
    if (this.run.isInterrupted('STOPPED')) await scope.persistently(() => markHandover(store, ids));
    await scope.persistently(() => stopPartitions(store, ids));
  }

  async #conclude(released: Released, attempt: PartitionAttempt): Promise<void> {
    const { scope, control, place } = this.run;
    this.#released.delete(attempt.id);
    const { interruption } = attempt;
    const losses = attempt.advanced || interruption === 'handover' ? 0 : released.losses + 1;
    if (scope.willResume(interruption) && losses < mostLosses && (!control.stopping || control.isLeaving)) {
      scope.services.log.warn({ ...place, partition: attempt.partition }, `partition resumes after ${interruption}`);
      this.waiting.unshift({ partition: attempt.partition, previous: attempt, attempt: released.attempt + 1, losses });
    } else {
      this.results.push(attempt);
      await this.analysis.deliverStatus(attempt);
    }
  }

  #storedPropertiesOf(partition: number): StoredParameters | undefined {
    const { services, facts, redactor } = this.run.scope;
    const properties = this.plan.propertiesOf(partition);
    return properties && services.keyring.encrypt(properties, facts.secretNames, redactor);
  }

  #runHere(id: number): void {
    if (this.#local.has(id) || this.#local.size >= localLanes) return;
    this.#local.add(id);
    const { wake } = this.#wakeup;
    const parallel = this.plan.threads > 1 && this.plan.partitions > 1;
    void this.flow.partitions.runHere(id, { parallel, onNews: wake }).then((ran) => {
      this.#local.delete(id);
      if (ran) wake();
    });
  }

  /** A partition that outlived its step could still be writing when a restart runs it again. */
  async #cutOffReleased(error: unknown): Promise<void> {
    const { scope } = this.run;
    const interruption = interruptionOf('FAILED', toError(error), this.run.control);
    const cause = { error: storeError(error, scope.redactor), interruption };
    await scope.persistently(() => cutOffSteps(scope.services.store, [...this.#released.keys()], cause));
  }

  /** The step fails, but not before the partitions that are under way have ended. */
  #giveUp(error: unknown): void {
    this.run.fail(toError(error));
    this.waiting.length = 0;
  }
}
