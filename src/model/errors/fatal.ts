/** Marks an error that no other record and no further attempt can avoid, so that it is never skipped or retried. */
export function fatal<Failure extends Error>(error: Failure): Failure {
  return Object.assign(error, { failsStep: true });
}

/** The mark is not called `fatal`, which some database drivers set on the very errors that are worth retrying. */
export function isFatal(error: unknown): boolean {
  return (error as { failsStep?: unknown } | null | undefined)?.failsStep === true;
}

/** Marks a reader's error that leaves it where it was: a retry may help, but there is no record to skip. */
export function unskippable<Failure extends Error>(error: Failure): Failure {
  Reflect.defineProperty(error, 'cannotBeSkipped', { value: true });
  return error;
}

export function isUnskippable(error: Error): boolean {
  return 'cannotBeSkipped' in error;
}
