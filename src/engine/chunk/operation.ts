import { noItem } from '../../artifacts/interfaces/no-item.js';
import { toError } from '../../model/errors/stored-error.js';
import type { ListenerMethod } from '../hosting/listeners.js';
import type { StepRun } from '../step/step-run.js';
import { RollbackForRetry } from './chunk-endings.js';
import type { ErrorPolicy } from './error-policy.js';

/** The result of an operation whose error was skipped. */
export const skipped = Symbol('skipped');

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** The listeners' methods for each kind of operation. */
export const operationListeners = {
  read: {
    before: 'beforeRead',
    after: 'afterRead',
    error: 'onReadError',
    skip: 'onSkipReadItem',
    retry: 'onRetryReadException',
  },
  process: {
    before: 'beforeProcess',
    after: 'afterProcess',
    error: 'onProcessError',
    skip: 'onSkipProcessItem',
    retry: 'onRetryProcessException',
  },
  write: {
    before: 'beforeWrite',
    after: 'afterWrite',
    error: 'onWriteError',
    skip: 'onSkipWriteItem',
    retry: 'onRetryWriteException',
  },
} as const;

/** What differs between reading, processing and writing. */
export interface OperationKind<Input> {
  readonly listeners: Record<'before' | 'after' | 'error' | 'skip' | 'retry', ListenerMethod>;
  invoke(input: Input): unknown;
  /** The arguments that the before, error, skip and retry listeners begin with. */
  arguments(input: Input): unknown[];
  afterArguments(input: Input, result: unknown): unknown[];
  /** Counts a success, before the listeners hear of it. */
  succeeded(input: Input, result: unknown): void;
  /** Takes back what a failed call set aside. */
  failed(input: Input): void;
  /** Counts a skip, and sets its records aside. */
  skipped(input: Input, error: Error): void;
  /** The error that fails the step, with what is known of its cause. There is a `result` if the call itself succeeded. */
  explain(input: Input, error: Error, result?: unknown): Error;
}

/** What surrounds each call of an operation: its savepoint, and the other calls that it has to reckon with. */
export interface CallGuard<Input> {
  begin(input: Input): void;
  release(input: Input): void;
  rollback(input: Input): Promise<void>;
  /** Gives a promise if the call may not begin yet. */
  admit?(): void | Promise<void>;
  /** Hears of a call's error first of all. It may wait, since an error is dealt with only in its chunk's turn. */
  noteError?(error: Error): Promise<void>;
  /** Throws if the chunk is ending anyway, so that an error which is due to that gets no verdict. */
  checkGoingOn?(): void;
  /** Hears of a verdict that ends the chunk. */
  halt?(): void;
  /** Waits before the nth repeat of a call, counted from 0. */
  backOff(repeats: number): Promise<void>;
}

/** A call of the reader, the processor or the writer, with its listeners, skips and retries. */
export class Operation<Input> {
  readonly #hasListeners: boolean;

  constructor(
    private readonly run: StepRun,
    private readonly policy: ErrorPolicy,
    private readonly kind: OperationKind<Input>,
    private readonly guard: CallGuard<Input>,
  ) {
    this.#hasListeners = run.listeners.has(kind.listeners.before) || run.listeners.has(kind.listeners.after);
  }

  /** Gives the result or `skipped`: as a promise only when the artifact, a listener or an error makes it wait. */
  perform(input: Input): unknown {
    if (this.#hasListeners) return this.#attempt(input, 0);
    const admission = this.guard.admit?.();
    return admission ? admission.then(() => this.#call(input)) : this.#call(input);
  }

  /** Tells the listeners of an error and of its verdict. Gives whether to try again; otherwise it was skipped. */
  async handle(input: Input, error: Error, isRepeat: boolean): Promise<boolean> {
    const { run, kind, guard } = this;
    guard.checkGoingOn?.();
    run.context.exception = error;
    await run.listeners.call(kind.listeners.error, ...kind.arguments(input), error);
    guard.checkGoingOn?.();
    const verdict = this.policy.judge(error, isRepeat);
    if (verdict === 'fail' || verdict === 'rollback') guard.halt?.();
    if (verdict === 'fail') throw kind.explain(input, error);
    if (verdict === 'skip') kind.skipped(input, error);
    await run.listeners.call(kind.listeners[verdict === 'skip' ? 'skip' : 'retry'], ...kind.arguments(input), error);
    if (verdict === 'rollback') throw new RollbackForRetry(error);
    return verdict === 'retry';
  }

  #call(input: Input): unknown {
    if (this.policy.canRecover) this.guard.begin(input);
    let result: unknown;
    try {
      result = this.kind.invoke(input);
    } catch (error) {
      return this.#recover(input, error);
    }
    if (!isPromise(result)) return this.#succeed(input, result);
    return Promise.resolve(result).then(
      (settled) => this.#succeed(input, settled),
      (error) => this.#recover(input, error),
    );
  }

  async #attempt(input: Input, repeats: number): Promise<unknown> {
    const { kind, guard } = this;
    for (; ; repeats++) {
      await this.#tell('before', input);
      const admission = guard.admit?.();
      if (admission) await admission;
      if (this.policy.canRecover) guard.begin(input);
      let result: unknown;
      try {
        result = await kind.invoke(input);
      } catch (error) {
        if (await this.#shouldRepeat(input, error, repeats)) continue;
        return skipped;
      }
      this.#succeed(input, result);
      if (repeats > 0) this.policy.succeeded();
      if (result !== noItem) await this.#tell('after', input, result);
      return result;
    }
  }

  async #recover(input: Input, thrown: unknown): Promise<unknown> {
    return (await this.#shouldRepeat(input, thrown, 0)) ? this.#attempt(input, 1) : skipped;
  }

  /** Goes back to the savepoint first, so that the transaction is neither poisoned nor left with half a write. */
  async #shouldRepeat(input: Input, thrown: unknown, repeats: number): Promise<boolean> {
    const { run, policy, guard } = this;
    const error = toError(thrown);
    await guard.noteError?.(error);
    if (policy.canRecover && !run.database.lost) await guard.rollback(input);
    this.kind.failed(input);
    if (!(await this.handle(input, error, repeats > 0))) return false;
    await guard.backOff(repeats);
    guard.checkGoingOn?.();
    // A stop lets the item be finished, but neither shortens a backoff nor sits through retry after retry.
    if (run.control.ending && (repeats > 0 || run.step.settings.retryDelay)) throw new RollbackForRetry(error);
    return true;
  }

  async #tell(when: 'before' | 'after', input: Input, result?: unknown): Promise<void> {
    const { run, kind } = this;
    const values = when === 'before' ? kind.arguments(input) : kind.afterArguments(input, result);
    try {
      await run.listeners.call(kind.listeners[when], ...values);
    } catch (thrown) {
      throw kind.explain(input, toError(thrown), result);
    }
  }

  #succeed(input: Input, result: unknown): unknown {
    if (this.policy.canRecover) this.guard.release(input);
    this.kind.succeeded(input, result);
    return result;
  }
}
