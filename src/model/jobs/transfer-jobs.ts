/** The names under which imports and exports run. They have no file: each execution stores the XML made for it. */
export const transferJobs = { import: 'batchwright:import', export: 'batchwright:export' } as const;

/** Whether a job is an import or an export, which any worker can run. */
export function isTransferJob(jobXmlName: string): boolean {
  return jobXmlName === transferJobs.import || jobXmlName === transferJobs.export;
}
