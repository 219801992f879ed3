import { parseDuration } from '../model/values/duration.js';
import { BatchRuntimeError, codeOf } from '../model/errors/errors.js';
import type { ChangeSource, EventBus } from '../model/executions/events.js';
import type { Log } from '../model/log.js';
import { setLongTimeout } from '../process/long-timeout.js';
import { ServiceLoop } from '../process/service-loop.js';
import { endedAmong } from '../repository/executions/execution-views.js';
import { checkSchema, type Store } from '../repository/store.js';
import type { WaitOptions } from './job-operator.js';
import type { Recovery } from './recovery.js';

const pollInterval = 200;
const recoveryInterval = 1000;
const schemaCheckInterval = 5000;

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
}

/** Waits for executions to end: by this process's events, by notifications, and by one poll for all of them. */
export class ExecutionWaiter {
  readonly #waiters = new Map<number, Set<Waiter>>();
  readonly #loop: ServiceLoop;
  #lastRecovery = 0;
  #lastSchemaCheck = Date.now();
  #listening = false;
  #closed = false;

  constructor(
    private readonly store: Store,
    private readonly recovery: Recovery,
    private readonly changes: ChangeSource,
    events: EventBus,
    log: Log,
  ) {
    this.#loop = new ServiceLoop('check on executions', pollInterval, log, () => this.#poll());
    events.on('jobEnded', ({ executionId }) => this.#resolve(executionId));
  }

  /** Resolves when the execution has ended or does not exist. `isLocal` spares a short foreground run two connections. */
  async wait(id: number, { timeout, signal }: WaitOptions, isLocal: boolean): Promise<void> {
    signal?.throwIfAborted();
    if (this.#closed) throw closedError();
    const limit = typeof timeout === 'string' ? parseDuration(timeout, 'timeout') : timeout;
    const waiters = this.#waiters.get(id) ?? new Set<Waiter>();
    let waiter!: Waiter;
    const ended = new Promise<void>((resolve, reject) => {
      waiter = { resolve, reject };
    });
    const abort = (): void => waiter.reject(signal?.reason);
    const cancelTimeout = limit === undefined ? undefined : setLongTimeout(() => waiter.reject(timedOut(id)), limit);
    signal?.addEventListener('abort', abort);
    this.#loop.start();
    this.#waiters.set(id, waiters.add(waiter));
    if (!isLocal) {
      this.#listen();
      // It may have ended before this wait began. If the check fails, the poll makes it again.
      endedAmong(this.store, [id]).then((ids) => ids.forEach((each) => this.#resolve(each)), this.#loop.wake);
    }
    try {
      await ended;
    } finally {
      cancelTimeout?.();
      signal?.removeEventListener('abort', abort);
      if (waiters.delete(waiter) && waiters.size === 0) this.#waiters.delete(id);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#rejectAll(closedError());
    await this.#loop.stop();
  }

  #listen(): void {
    if (this.#listening) return;
    this.#listening = true;
    this.changes.subscribe((change) => {
      if (change.kind === 'execution' && /^(COMPLETED|FAILED|STOPPED)$/.test(change.state ?? ''))
        this.#resolve(Number(change.id));
    });
  }

  async #poll(): Promise<void> {
    if (this.#waiters.size === 0) return;
    if (Date.now() - this.#lastSchemaCheck >= schemaCheckInterval) await this.#giveUpIfDamaged();
    if (Date.now() - this.#lastRecovery >= recoveryInterval) {
      this.#lastRecovery = Date.now();
      await this.recovery.recoverLost();
    }
    for (const id of await endedAmong(this.store, [...this.#waiters.keys()])) this.#resolve(id);
  }

  /** In a damaged schema, an execution's end may never be recorded. */
  async #giveUpIfDamaged(): Promise<void> {
    this.#lastSchemaCheck = Date.now();
    try {
      await checkSchema(this.store);
    } catch (error) {
      if (codeOf(error) !== 'SCHEMA_DAMAGED') throw error;
      this.#rejectAll(error);
    }
  }

  #rejectAll(error: unknown): void {
    for (const waiters of this.#waiters.values()) for (const waiter of waiters) waiter.reject(error);
  }

  #resolve(id: number): void {
    for (const waiter of this.#waiters.get(id) ?? []) waiter.resolve();
  }
}

function timedOut(id: number): BatchRuntimeError {
  return new BatchRuntimeError(
    'WAIT_TIMEOUT',
    `Execution ${id} has not ended yet. If it is still STARTING, no worker has its job.`,
  );
}

function closedError(): BatchRuntimeError {
  return new BatchRuntimeError('RUNTIME_CLOSED', 'The runtime was closed before the execution ended.');
}
