import { BatchRuntimeError } from './errors.js';

/** No connection to the database could be made. */
export class DatabaseUnavailableError extends BatchRuntimeError {
  override name = 'DatabaseUnavailableError';
  readonly failsStep = true;

  constructor(
    message: string,
    /** Whether waiting may help, as it does not with a wrong password. */
    readonly transient: boolean,
  ) {
    super('DATABASE_UNAVAILABLE', message);
  }
}

/** A connection broke while it was in use. Whether its last statement took effect is unknown. */
export class ConnectionLostError extends BatchRuntimeError {
  override name = 'ConnectionLostError';
  readonly failsStep = true;

  constructor(cause: Error) {
    super('CONNECTION_LOST', `The connection to the database was lost: ${cause.message}`);
  }
}

/** The execution was ended from outside, so this process may write nothing more for it. */
export class LeaseLostError extends BatchRuntimeError {
  override name = 'LeaseLostError';
  readonly failsStep = true;

  constructor() {
    super('LEASE_LOST', 'This process no longer owns the execution, so its work was not committed.');
  }
}

/** A job or step ran for longer than its `batchwright.timeout`. */
export class TimeoutError extends BatchRuntimeError {
  override name = 'TimeoutError';

  constructor(message: string) {
    super('TIMEOUT', message);
  }
}

/** Whether the database went away in a manner that is worth waiting out. */
export function isOutage(error: unknown): boolean {
  return error instanceof ConnectionLostError || (error instanceof DatabaseUnavailableError && error.transient);
}
