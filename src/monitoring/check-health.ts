import { parseDuration } from '../model/values/duration.js';
import type { WorkerInfo } from '../model/executions/execution.js';
import type { CheckOptions, CheckResult, HealthProblem } from '../model/monitoring/health.js';
import type { OverdueTimer } from '../model/timers/timer-occurrence.js';
import { type StoredLeftover, stuckLeftovers } from '../repository/leftovers/stored-leftovers.js';
import { type StuckChannel, stuckChannels } from '../repository/monitoring/alert-deliveries.js';
import type { Store } from '../repository/store.js';
import { stalledJobs, unservedJobs } from '../repository/monitoring/unserved-jobs.js';
import { checkDatabases, type CheckedDatabases } from './check-databases.js';

export interface HealthSources {
  store: Store;
  checked: CheckedDatabases;
  workers(): Promise<WorkerInfo[]>;
  overdueTimers(grace: string): Promise<OverdueTimer[]>;
  /** The alert channels that this process is set up with. */
  channels: readonly string[];
}

/** Judges the cluster from its tables, so that it needs no worker to tell that there is none. */
export async function checkHealth(sources: HealthSources, { grace = '1m' }: CheckOptions = {}): Promise<CheckResult> {
  const { store, channels } = sources;
  const patience = parseDuration(grace, 'the grace');
  const hasWorker = (await sources.workers()).some(
    ({ kind, alive, draining }) => kind === 'worker' && alive && !draining,
  );
  const problems = [
    ...(hasWorker ? (await unservedJobs(store, patience)).map(unserved) : [noWorker()]),
    ...(await stalledJobs(store, patience)).map(stalled),
    ...(await sources.overdueTimers(grace)).map(overdue),
    ...(await stuckChannels(store, patience, channels)).map(undelivered),
    ...(await stuckLeftovers(store)).map(stuck),
    ...(await checkDatabases(sources.checked)),
  ];
  return { ok: problems.length === 0, problems };
}

function noWorker(): HealthProblem {
  const message = 'No worker is alive, so no timer fires and no queued job runs. Start one with "batchwright worker".';
  return { code: 'NO_WORKER', message };
}

function unserved({ jobName, count }: { jobName: string; count: number }): HealthProblem {
  const message = `Job "${jobName}" has ${counted(count, 'queued execution')}, and no live worker has the job. Deploy it to one.`;
  return { code: 'JOB_UNSERVED', message, jobName };
}

function stalled({ jobName, count }: { jobName: string; count: number }): HealthProblem {
  const message = `Job "${jobName}" has ${counted(count, 'queued execution')} that a live worker with a free slot does not take. See that worker's log, or restart it.`;
  return { code: 'QUEUE_STALLED', message, jobName };
}

function overdue({ kind, timerId, message }: OverdueTimer): HealthProblem {
  return { code: kind === 'not-fired' ? 'TIMER_OVERDUE' : 'DEADLINE_MISSED', message, timerId };
}

function undelivered({ channel, count, error }: StuckChannel): HealthProblem {
  const cause = error === null ? `Start a worker that has the ${channel}.` : `The last error: ${error}`;
  return {
    code: 'ALERTS_UNDELIVERED',
    message: `${counted(count, 'alert')} did not reach the ${channel}. ${cause}`,
    channel,
  };
}

function stuck({ name, executionId, error }: StoredLeftover): HealthProblem {
  const message = `${name}, which execution ${executionId} left, could not be removed. Workers and purges try again. The last error: ${error}`;
  return { code: 'LEFTOVER_STUCK', message };
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
