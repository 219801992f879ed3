import { maskParameters } from '../model/secrets.js';
import type { Timer } from '../model/timer.js';
import type { TimerRecord } from '../repository/timers.js';
import { describeTiming } from '../schedule/describe-timing.js';

/** A stored timer as users see it. */
export function timerView(record: TimerRecord, now: number): Timer {
  const { definition } = record;
  const { schedules, method } = definition;
  const nextTimeout = record.paused ? null : record.nextTimeout;
  return {
    id: record.id,
    [definition.kind]: definition.target,
    ...(method !== null && { method }),
    parameters: maskParameters(definition.parameters, definition.secretNames),
    schedule: schedules.length > 1 ? schedules : schedules[0],
    timezone: schedules[0].timezone,
    businessCalendar: definition.businessCalendar,
    onClosedDay: definition.onClosedDay,
    missed: definition.missed,
    overlap: definition.overlap,
    retry: definition.retry,
    deadline: definition.deadline,
    info: definition.info,
    description: definition.description,
    persistent: record.owner === '',
    paused: record.paused,
    summary: describeTiming(definition),
    nextTimeout: nextTimeout === null ? null : new Date(nextTimeout),
    timeRemaining: nextTimeout === null ? null : Math.max(0, nextTimeout - now),
    source: record.declaration ? 'declared' : 'manual',
    declaredIn: record.declaration?.file ?? null,
    problem: record.problem,
    createTime: new Date(record.createTime),
    createdBy: record.createdBy,
    lastUpdatedTime: new Date(record.updateTime),
    updatedBy: record.updatedBy,
    pausedBy: record.pausedBy,
  };
}
