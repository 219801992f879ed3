import { AggregatorRegistry } from 'prom-client';
import { alertChannelNames } from '../model/monitoring/alert.js';
import {
  durationBounds,
  latenessBounds,
  readSamples,
  type Sample,
  updateTotals,
} from '../repository/monitoring/metric-totals.js';
import type { Store } from '../repository/store.js';

type Labels = Record<string, string>;

/** A metric in the JSON form from which prom-client builds a registry. */
interface Family {
  name: string;
  type: 'counter' | 'gauge' | 'histogram';
  help: string;
  values: { labels: Labels; value: number; metricName?: string }[];
}

const outcomes = { COMPLETED: 'COMPLETED', FAILED: 'FAILED', STOPPED: 'STOPPED', RESUMED: 'RESUMED' };
const itemKinds = {
  readCount: 'read',
  writeCount: 'written',
  filterCount: 'filtered',
  readSkipCount: 'read_skipped',
  processSkipCount: 'process_skipped',
  writeSkipCount: 'write_skipped',
  rejectCount: 'rejected',
};

/** The cluster's metrics as Prometheus text. Its cost does not grow with the number of executions that have ended. */
export async function scrapeMetrics(store: Store): Promise<string> {
  await updateTotals(store);
  const families = familiesOf(await readSamples(store));
  return AggregatorRegistry.aggregate([families.map((family) => ({ ...family, aggregator: 'first' }))]).metrics();
}

function familiesOf(samples: readonly Sample[]): Family[] {
  const values = new Map(samples.map(({ name, jobName, label, value }) => [`${name} ${label} ${jobName}`, value]));
  const valueOf = (name: string, job = '', label = ''): number => values.get(`${name} ${label} ${job}`) ?? 0;
  const jobs = [...new Set(samples.map(({ jobName }) => jobName))].filter(Boolean).sort();

  // Every known job has every series, at 0 if need be: Prometheus sees no increase in a series that was absent.
  const perJob = (name: string): Family['values'] =>
    jobs.map((job) => ({ labels: { job_name: job }, value: valueOf(name, job) }));
  const perJobAnd = (labelName: string, shown: Labels, name: string): Family['values'] =>
    jobs.flatMap((job) =>
      Object.entries(shown).map(([label, text]) => ({
        labels: { job_name: job, [labelName]: text },
        value: valueOf(name, job, label),
      })),
    );
  const histogram = (metric: string, name: string, bounds: readonly number[], job = ''): Family['values'] => {
    const labels: Labels = job ? { job_name: job } : {};
    let count = 0;
    const buckets = [...bounds.map(String), '+Inf'].map((le) => {
      count += valueOf(`${name}_bucket`, job, le);
      return { metricName: `batchwright_${metric}_bucket`, labels: { ...labels, le }, value: count };
    });
    return [
      ...buckets,
      { metricName: `batchwright_${metric}_sum`, labels, value: valueOf(`${name}_sum`, job) },
      { metricName: `batchwright_${metric}_count`, labels, value: count },
    ];
  };
  const durations = jobs.flatMap((job) => histogram('execution_duration_seconds', 'duration', durationBounds, job));
  const lateness = histogram('timer_lateness_seconds', 'lateness', latenessBounds);
  const single = (name: string): Family['values'] => [{ labels: {}, value: valueOf(name) }];
  const pending = alertChannelNames.map((channel) => ({
    labels: { channel },
    value: valueOf('alerts_pending', '', channel),
  }));

  return [
    family('executions_total', 'counter', 'Executions that have ended.', perJobAnd('status', outcomes, 'executions')),
    family('execution_duration_seconds', 'histogram', 'From the start of an execution to its end.', durations),
    family('items_total', 'counter', 'Items of executions that have ended.', perJobAnd('kind', itemKinds, 'items')),
    family('last_success_timestamp_seconds', 'gauge', 'When the job last completed, or 0.', perJob('last_success')),
    family('executions_running', 'gauge', 'Executions that are running.', perJob('running')),
    family('running_items', 'gauge', 'Items of running executions.', perJobAnd('kind', itemKinds, 'running_items')),
    family('queue_depth', 'gauge', 'Executions that wait to start.', perJob('queued')),
    family('queue_age_seconds', 'gauge', 'How long the oldest queued execution has waited.', perJob('queue_age')),
    family('timer_lateness_seconds', 'histogram', 'From the scheduled time of an occurrence to its firing.', lateness),
    family('timer_overdue_seconds', 'gauge', 'How late the latest unfired timer is.', single('timer_overdue')),
    family('workers', 'gauge', 'Workers that are alive and take work.', single('workers')),
    family('alerts_pending', 'gauge', 'Alerts that are yet to be delivered.', pending),
  ];
}

function family(name: string, type: Family['type'], help: string, values: Family['values']): Family {
  return { name: `batchwright_${name}`, type, help, values };
}
