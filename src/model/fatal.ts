/** Marks an error that no other record and no further attempt can avoid, so that it is never skipped or retried. */
export function fatal<Failure extends Error>(error: Failure): Failure {
  return Object.assign(error, { fatal: true });
}

export function isFatal(error: unknown): boolean {
  return (error as { fatal?: unknown } | null | undefined)?.fatal === true;
}
