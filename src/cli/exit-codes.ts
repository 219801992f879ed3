import type { BatchStatus } from '../index.js';

export const exitCodes = { success: 0, failed: 1, refused: 2, stopped: 3 } as const;

/** The exit code for an execution that has ended. */
export function exitCodeOf(status: BatchStatus): number {
  if (status === 'COMPLETED') return exitCodes.success;
  return status === 'STOPPED' ? exitCodes.stopped : exitCodes.failed;
}
