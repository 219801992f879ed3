import type { StoredParameters } from '../secrets/stored-parameters.js';
import { defaultTimerOptions, type TimerOptions } from './timer-options.js';
import type { ClosedDayRule, Schedule } from './timer-schedule.js';
import type { TimerDeadline, TimerRetry } from './timer.js';

/** The checked fields that decide when a timer fires. */
export interface TimingDefinition {
  schedules: [Schedule, ...Schedule[]];
  businessCalendar: string | null;
  onClosedDay: ClosedDayRule | null;
}

export type TargetKind = 'job' | 'callback' | 'event';

/** A checked timer, as it is stored. */
export interface TimerDefinition extends TimingDefinition, TimerOptions {
  kind: TargetKind;
  target: string;
  method: string | null;
  parameters: StoredParameters;
  /** The parameters that the job declares secret. */
  secretNames: readonly string[];
  info: unknown;
  retry: TimerRetry | null;
  deadline: TimerDeadline | null;
}

/** What a stored definition means by a field that it lacks. A field added later thus needs no migration. */
const defaults: Omit<TimerDefinition, 'kind' | 'target' | 'schedules'> = {
  method: null,
  businessCalendar: null,
  onClosedDay: null,
  parameters: {},
  secretNames: [],
  info: null,
  ...defaultTimerOptions,
  retry: null,
  deadline: null,
};

/** Rows as they were read, with the fields that their definitions lack. Those of a later version are kept. */
export function withDefinitionDefaults<Row extends { definition: TimerDefinition }>(rows: Row[]): Row[] {
  return rows.map((row) => ({ ...row, definition: { ...defaults, ...row.definition } }));
}
