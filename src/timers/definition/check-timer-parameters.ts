import { isDeepStrictEqual } from 'node:util';
import type { JobCatalog } from '../../catalog/job-catalog.js';
import { timerParameterNames } from '../../model/jobs/declared-parameter.js';
import { fileScheduleOf } from '../../model/timers/file-schedule.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';

/**
 * Refuses a timer whose job would refuse its parameters at every firing. A job that is missing or faulty here is left
 * to the checks of that. Defaults are not filled in, so that each firing takes those of the job as it then is.
 */
export function checkTimerParameters(
  { kind, target, parameters, secretNames, info, schedules }: TimerDefinition,
  catalog: JobCatalog,
): void {
  if (kind !== 'job') return;
  const waitsForFiles = fileScheduleOf({ schedules }) !== undefined;
  // Like an encrypted value, the path of a file is given, but cannot be seen now.
  const entries = Object.entries({ ...parameters, ...(waitsForFiles && { file: null }) });
  const hidden = entries.filter(([, value]) => typeof value !== 'string').map(([name]) => name);
  const added = new Set(timerParameterNames);
  if (info === null) added.delete('timerInfo');
  if (!waitsForFiles) added.delete('timerFileVersion');
  const given = Object.fromEntries(entries.map(([name, value]) => [name, typeof value === 'string' ? value : '']));
  catalog.checkParameters(target, given, { unseen: [...added, ...hidden], secrets: secretNames });
}

/** Whether an update leaves alone all that the job is given. It may then come from a process that has another file. */
export function startsAlike(one: TimerDefinition, other: TimerDefinition): boolean {
  if (!fileScheduleOf(one) !== !fileScheduleOf(other)) return false;
  return (['kind', 'target', 'parameters', 'info'] as const).every((field) =>
    isDeepStrictEqual(one[field], other[field]),
  );
}
