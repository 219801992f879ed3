import type { StoredParameters } from './stored-parameters.js';
import type { ClosedDayRule, Schedule } from './timer-schedule.js';
import type { MissedPolicy, OverlapPolicy, TimerDeadline, TimerRetry } from './timer.js';

/** The checked fields that decide when a timer fires. */
export interface TimingDefinition {
  schedules: [Schedule, ...Schedule[]];
  businessCalendar: string | null;
  onClosedDay: ClosedDayRule | null;
}

export type TargetKind = 'job' | 'callback' | 'event';

/** A checked timer, as it is stored. */
export interface TimerDefinition extends TimingDefinition {
  kind: TargetKind;
  target: string;
  method: string | null;
  parameters: StoredParameters;
  /** The parameters that the job declares secret. */
  secretNames: readonly string[];
  info: unknown;
  description: string | null;
  missed: MissedPolicy;
  overlap: OverlapPolicy;
  retry: TimerRetry | null;
  deadline: TimerDeadline | null;
}
