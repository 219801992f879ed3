import type { Schedule } from '../model/timers/timer-schedule.js';
import { formatDuration, parseDuration } from '../model/values/duration.js';
import { type InputFields, shown } from './input-fields.js';

/** The fields that go only with `onFile`. */
export const fileFields = ['settle', 'marker', 'existing', 'poll'] as const;

const MIN_POLL = 100;

/** The part of a schedule that says which files to wait for. */
export function parseFileSchedule(fields: InputFields): Pick<Schedule, 'onFile' | (typeof fileFields)[number]> {
  const marker = markerOf(fields);
  const existing = fields.oneOf('existing', ['run', 'ignore']);
  const poll = fields.has('poll') ? parseDuration(fields.text('poll') ?? '', 'poll') : undefined;
  if (poll !== undefined && poll < MIN_POLL) throw fields.invalid(`poll must be at least ${MIN_POLL}ms.`);
  const settle = parseDuration(fields.text('settle') ?? (marker ? '0s' : '10s'), 'settle');
  return {
    onFile: patternOf(fields),
    settle: settle === 0 ? '0s' : formatDuration(settle),
    ...(marker && { marker }),
    ...(existing === 'ignore' && { existing }),
    ...(poll !== undefined && { poll: formatDuration(poll) }),
  };
}

function patternOf(fields: InputFields): string {
  const pattern = fields.text('onFile') ?? '';
  if (pattern.trim() === '') throw fields.invalid('onFile must be a path or a glob, such as in/*.csv.');
  // The pattern is left out of the message, since it may hold a password.
  if (/^[a-z][a-z\d+.-]+:\/\/[^/]*@/i.test(pattern)) {
    throw fields.invalid('onFile may not hold a user or a password. Name a connection, as in sftp://NAME/in/*.csv.');
  }
  if (pattern.endsWith('/')) {
    throw fields.invalid(`onFile is the folder ${shown(pattern)}. For the files in it, write ${shown(`${pattern}*`)}.`);
  }
  return pattern;
}

function markerOf(fields: InputFields): string | undefined {
  const marker = fields.text('marker', 200);
  if (marker === undefined) return undefined;
  const fixed = marker.replaceAll(/\{(name|stem)\}/g, '');
  if (/^\.\w+$/.test(marker)) {
    throw fields.invalid(
      `marker is ${shown(marker)}. Write {name}${marker} for a.csv${marker}, or {stem}${marker} for a${marker}.`,
    );
  }
  if (marker === '{stem}' || (fixed.trim() !== '' && !/[/\\*?{}]/.test(fixed))) return marker;
  throw fields.invalid(
    `marker is ${shown(marker)}, but must be a name in the file's folder, such as {name}.done, {stem}.ok or _SUCCESS.`,
  );
}
