import { dirname, resolve } from 'node:path';
import type { PreviewOptions, SchedulePreview, TimingInput } from '../../model/timers/timer-schedule.js';
import { parsePreviewOptions, previewTiming } from '../../schedule/preview-timing.js';
import { parseTiming } from '../../schedule/parse-timing.js';
import { Zone } from '../../schedule/zone.js';
import { CalendarFolder } from '../definition/calendar-folder.js';
import { timerFieldsOf } from '../definition/parse-timer.js';

/**
 * Describes a timer's schedule in plain English, with its next times and the effect of its business calendar, which is
 * read from `jobsDir` (by default `./jobs`). It needs no database.
 */
export async function previewSchedule(
  timer: TimingInput,
  { jobsDir = 'jobs', ...options }: PreviewOptions & { jobsDir?: string } = {},
): Promise<SchedulePreview> {
  return previewInput(timer, options, new CalendarFolder(resolve(jobsDir), dirname(resolve(jobsDir))), Date.now());
}

export async function previewInput(
  timer: unknown,
  options: PreviewOptions,
  calendars: CalendarFolder,
  now: number,
): Promise<SchedulePreview> {
  const fields = timerFieldsOf(timer);
  // The zone is needed to read `after`, and `after` is the moment from which `in` and `every` count.
  const { after } = parsePreviewOptions(options, Zone.named(parseTiming(fields, now).schedules[0].timezone), now);
  return previewTiming(await calendars.timing(parseTiming(fields, after)), options, now);
}
