import { noItem } from '../../artifacts/interfaces/no-item.js';
import { toError } from '../../model/errors/stored-error.js';
import type { ListenerMethod } from '../listeners.js';
import type { StepRun } from '../step-run.js';
import { type ErrorPolicy, RollbackForRetry } from './error-policy.js';

/** The result of an operation whose error was skipped. */
export const skipped = Symbol('skipped');

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** What differs between reading, processing and writing. */
export interface OperationKind<Input> {
  readonly listeners: Record<'before' | 'after' | 'error' | 'skip' | 'retry', ListenerMethod>;
  invoke(input: Input): unknown;
  /** The arguments that the before, error, skip and retry listeners begin with. */
  arguments(input: Input): unknown[];
  afterArguments(input: Input, result: unknown): unknown[];
  /** Counts a success, before the listeners hear of it. */
  succeeded(result: unknown): void;
  /** Takes back what a failed call set aside. */
  failed(): void;
  /** Counts a skip, and sets its records aside. */
  skipped(error: Error): void;
  /** The error that fails the step, with what is known of its cause. There is a `result` if the call itself succeeded. */
  explain(error: Error, result?: unknown): Error;
}

/** A call of the reader, the processor or the writer, with its listeners, skips and retries. */
export class Operation<Input> {
  readonly #hasListeners: boolean;

  constructor(
    private readonly run: StepRun,
    private readonly policy: ErrorPolicy,
    private readonly kind: OperationKind<Input>,
  ) {
    this.#hasListeners = run.listeners.has(kind.listeners.before) || run.listeners.has(kind.listeners.after);
  }

  /** Gives the result or `skipped`: as a promise only when the artifact, a listener or an error makes it wait. */
  perform(input: Input): unknown {
    if (this.#hasListeners) return this.#attempt(input, false);
    if (this.policy.canRecover) this.run.database.begin();
    let result: unknown;
    try {
      result = this.kind.invoke(input);
    } catch (error) {
      return this.#recover(input, error);
    }
    if (!isPromise(result)) return this.#succeed(result);
    return Promise.resolve(result).then(this.#succeed, (error) => this.#recover(input, error));
  }

  /** Tells the listeners of an error and of its verdict. Gives whether to try again; otherwise it was skipped. */
  async handle(input: Input, error: Error, isRepeat: boolean): Promise<boolean> {
    const { run, kind } = this;
    run.context.exception = error;
    await run.listeners.call(kind.listeners.error, ...kind.arguments(input), error);
    const verdict = this.policy.judge(error, isRepeat);
    if (verdict === 'fail') throw kind.explain(error);
    if (verdict === 'skip') kind.skipped(error);
    await run.listeners.call(kind.listeners[verdict === 'skip' ? 'skip' : 'retry'], ...kind.arguments(input), error);
    if (verdict === 'rollback') throw new RollbackForRetry(error);
    return verdict === 'retry';
  }

  async #attempt(input: Input, isRepeat: boolean): Promise<unknown> {
    const { run, kind } = this;
    for (; ; isRepeat = true) {
      await this.#tell('before', kind.arguments(input));
      if (this.policy.canRecover) run.database.begin();
      let result: unknown;
      try {
        result = await kind.invoke(input);
      } catch (error) {
        if (await this.#shouldRepeat(input, error, isRepeat)) continue;
        return skipped;
      }
      this.#succeed(result);
      if (isRepeat) this.policy.succeeded();
      if (result === noItem) return result;
      await this.#tell('after', kind.afterArguments(input, result), result);
      return result;
    }
  }

  async #recover(input: Input, thrown: unknown): Promise<unknown> {
    return (await this.#shouldRepeat(input, thrown, false)) ? this.#attempt(input, true) : skipped;
  }

  /** Goes back to the savepoint first, so that the transaction is neither poisoned nor left with half a write. */
  async #shouldRepeat(input: Input, thrown: unknown, isRepeat: boolean): Promise<boolean> {
    const { run, policy } = this;
    const error = toError(thrown);
    if (policy.canRecover && !run.database.lost) await run.database.rollback();
    this.kind.failed();
    if (!(await this.handle(input, error, isRepeat))) return false;
    await policy.backOff();
    // A stop lets the item be finished, but neither shortens a backoff nor sits through retry after retry.
    if (run.control.ending && (isRepeat || run.step.settings.retryDelay)) throw new RollbackForRetry(error);
    return true;
  }

  async #tell(when: 'before' | 'after', values: unknown[], result?: unknown): Promise<void> {
    try {
      await this.run.listeners.call(this.kind.listeners[when], ...values);
    } catch (thrown) {
      throw this.kind.explain(toError(thrown), result);
    }
  }

  readonly #succeed = (result: unknown): unknown => {
    if (this.policy.canRecover) this.run.database.release();
    this.kind.succeeded(result);
    return result;
  };
}
