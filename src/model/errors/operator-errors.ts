import { BatchRuntimeError } from './errors.js';

/** The job does not exist, or its definition is faulty. */
export class JobStartError extends BatchRuntimeError {
  override name = 'JobStartError';

  constructor(message: string, options?: ErrorOptions) {
    super('JOB_START', message, options);
  }
}

/** The execution cannot be restarted: it is running or abandoned, or its job is faulty or not restartable. */
export class JobRestartError extends BatchRuntimeError {
  override name = 'JobRestartError';

  constructor(message: string, options?: ErrorOptions) {
    super('JOB_RESTART', message, options);
  }
}

/** A completed execution cannot be restarted. */
export class JobExecutionAlreadyCompleteError extends BatchRuntimeError {
  override name = 'JobExecutionAlreadyCompleteError';

  constructor(message: string, options?: ErrorOptions) {
    super('EXECUTION_ALREADY_COMPLETE', message, options);
  }
}

/** Only the latest execution of an instance can be restarted. */
export class JobExecutionNotMostRecentError extends BatchRuntimeError {
  override name = 'JobExecutionNotMostRecentError';

  constructor(message: string, options?: ErrorOptions) {
    super('EXECUTION_NOT_MOST_RECENT', message, options);
  }
}

/** A running execution cannot be abandoned. */
export class JobExecutionIsRunningError extends BatchRuntimeError {
  override name = 'JobExecutionIsRunningError';

  constructor(message: string, options?: ErrorOptions) {
    super('EXECUTION_IS_RUNNING', message, options);
  }
}

/** An execution that has ended cannot be stopped. */
export class JobExecutionNotRunningError extends BatchRuntimeError {
  override name = 'JobExecutionNotRunningError';

  constructor(message: string, options?: ErrorOptions) {
    super('EXECUTION_NOT_RUNNING', message, options);
  }
}

/** The caller may not do this. The library restricts nothing itself; the class is for code that wraps the operator. */
export class JobSecurityError extends BatchRuntimeError {
  override name = 'JobSecurityError';

  constructor(message: string, options?: ErrorOptions) {
    super('JOB_SECURITY', message, options);
  }
}

/** No job has this name. */
export class NoSuchJobError extends BatchRuntimeError {
  override name = 'NoSuchJobError';

  constructor(message: string, options?: ErrorOptions) {
    super('NO_SUCH_JOB', message, options);
  }
}

/** No execution has this id. */
export class NoSuchJobExecutionError extends BatchRuntimeError {
  override name = 'NoSuchJobExecutionError';

  constructor(message: string, options?: ErrorOptions) {
    super('NO_SUCH_EXECUTION', message, options);
  }
}

/** No job instance has this id. */
export class NoSuchJobInstanceError extends BatchRuntimeError {
  override name = 'NoSuchJobInstanceError';

  constructor(message: string, options?: ErrorOptions) {
    super('NO_SUCH_INSTANCE', message, options);
  }
}
