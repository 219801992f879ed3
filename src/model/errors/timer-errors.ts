import { BatchRuntimeError } from './errors.js';

/** No timer has this id: it never existed, was cancelled, or has fired for the last time. */
export class NoSuchTimerError extends BatchRuntimeError {
  override name = 'NoSuchTimerError';

  constructor(message: string, options?: ErrorOptions) {
    super('NO_SUCH_TIMER', message, options);
  }
}

/** A timer with this id exists already. */
export class DuplicateTimerError extends BatchRuntimeError {
  override name = 'DuplicateTimerError';

  constructor(message: string, options?: ErrorOptions) {
    super('DUPLICATE_TIMER', message, options);
  }
}

/** The timer's state forbids the operation, as when it is declared in the code. */
export class TimerStateError extends BatchRuntimeError {
  override name = 'TimerStateError';

  constructor(message: string, options?: ErrorOptions) {
    super('TIMER_STATE', message, options);
  }
}
