import { maskParameters } from '../../model/secrets/stored-parameters.js';
import { timerOptionsOf } from '../../model/timers/timer-options.js';
import type { Timer } from '../../model/timers/timer.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { describeTiming } from '../../schedule/describe-timing.js';
import { scheduleWarnings } from '../../schedule/schedule-warnings.js';
import type { TimerContext } from '../timer-context.js';
import { knownSecretNames } from './timer-secrets.js';

/** Like `timerView`, but also masks what a job has come to declare secret since its timer was written. */
export function timerViews(records: readonly TimerRecord[], context: TimerContext, now: number): Timer[] {
  const secrets = new Map<string, readonly string[]>();
  return records.map((record) => {
    const { kind, target, parameters, secretNames } = record.definition;
    if (kind !== 'job' || Object.keys(parameters).length === 0) return timerView(record, now);
    if (!secrets.has(target)) secrets.set(target, knownSecretNames(target, context));
    const definition = { ...record.definition, secretNames: [...secretNames, ...(secrets.get(target) ?? [])] };
    return timerView({ ...record, definition }, now);
  });
}

/** Loads the job modules that `timerViews` would otherwise hold up the process for. */
export async function learnSecretNames(records: readonly TimerRecord[], { catalog }: TimerContext): Promise<void> {
  const asking = records.filter(
    ({ definition }) => definition.kind === 'job' && Object.keys(definition.parameters).length > 0,
  );
  for (const job of new Set(asking.map(({ definition }) => definition.target))) {
    if (!catalog.isKnown(job)) await catalog.refresh(job);
  }
}

/** A stored timer as users see it. */
export function timerView(record: TimerRecord, now: number): Timer {
  const { definition } = record;
  const { schedules, method } = definition;
  const nextTimeout = record.paused ? null : record.nextTimeout;
  const warnings = scheduleWarnings(definition);
  return {
    id: record.id,
    [definition.kind]: definition.target,
    ...(method !== null && { method }),
    parameters: maskParameters(definition.parameters, definition.secretNames),
    schedule: schedules.length > 1 ? schedules : schedules[0],
    timezone: schedules[0].timezone,
    businessCalendar: definition.businessCalendar,
    onClosedDay: definition.onClosedDay,
    ...timerOptionsOf(definition),
    retry: definition.retry,
    deadline: definition.deadline,
    info: definition.info,
    persistent: record.owner === '',
    paused: record.paused,
    summary: describeTiming(definition),
    nextTimeout: nextTimeout === null ? null : new Date(nextTimeout),
    timeRemaining: nextTimeout === null ? null : Math.max(0, nextTimeout - now),
    source: record.declaration ? 'declared' : 'manual',
    declaredIn: record.declaration?.file ?? null,
    problem: record.problem ?? record.watchProblem,
    ...(warnings.length > 0 && { warnings }),
    createTime: new Date(record.createTime),
    createdBy: record.createdBy,
    lastUpdatedTime: new Date(record.updateTime),
    updatedBy: record.updatedBy,
    pausedBy: record.pausedBy,
  };
}
