/** Marks an error that no other record and no further attempt can avoid, so that it is never skipped or retried. */
export function fatal<Failure extends Error>(error: Failure): Failure {
  return Object.assign(error, { failsStep: true });
}

/** The mark is not called `fatal`, which some database drivers set on the very errors that are worth retrying. */
export function isFatal(error: unknown): boolean {
  return (error as { failsStep?: unknown } | null | undefined)?.failsStep === true;
}
