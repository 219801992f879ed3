/** Every batch status of a job or step. */
export const batchStatuses = [
  'STARTING',
  'STARTED',
  'STOPPING',
  'STOPPED',
  'FAILED',
  'COMPLETED',
  'ABANDONED',
] as const;

/** The status that the runtime gives a job or step. */
export type BatchStatus = (typeof batchStatuses)[number];

/** The statuses in which a run can end. */
export type EndStatus = 'COMPLETED' | 'STOPPED' | 'FAILED';

export const runningStatuses: readonly BatchStatus[] = ['STARTING', 'STARTED', 'STOPPING'];

/** Whether an execution with this status has yet to end. */
export function isRunning(status: BatchStatus): boolean {
  return runningStatuses.includes(status);
}
