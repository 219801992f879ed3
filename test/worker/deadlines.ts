import type { Cluster } from './cluster.js';

export const anHour = { 'batchwright.timeout': '1h' };

/** Lets the hour and the default grace pass. A short timeout could strike before the job has reached its trap. */
export async function passDeadlines(cluster: Cluster): Promise<void> {
  for (const table of ['job_execution', 'step_execution']) {
    await cluster.sql(`update $schema.${table} set deadline = deadline - interval '1h 5s' where end_time is null`);
  }
}
