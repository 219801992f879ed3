import type { TimingDefinition } from './timer-definition.js';
import type { Schedule } from './timer-schedule.js';

export type FileSchedule = Schedule & { onFile: string; settle: string };

/** The policies under which no file is dropped. A timer that waits for files has them by default. */
export const filePolicies = { missed: 'all', overlap: 'queue' } as const;

/** The schedule of a timer that waits for files. */
export function fileScheduleOf({ schedules: [first] }: Pick<TimingDefinition, 'schedules'>): FileSchedule | undefined {
  return first.onFile === undefined ? undefined : (first as FileSchedule);
}
