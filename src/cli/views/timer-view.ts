import { formatInZone, type PreviewedTime, type SchedulePreview, type Timer } from '../../index.js';
import { labelledTimerOptions } from '../../model/timers/timer-options.js';
import type { Style } from '../terminal/output.js';
import { printable, printableJson } from '../terminal/printable.js';
import { type Cell, details, table } from '../terminal/table.js';
import { counted, localTime, parametersText, relativeTime } from './formats.js';

export function timersTable(timers: readonly Timer[], style: Style): string {
  return table(
    timers,
    [
      { title: 'TIMER', cell: ({ id }) => id },
      { title: 'TARGET', cell: (timer) => timer.job ?? targetText(timer) },
      { title: 'NEXT', cell: ({ nextTimeout }) => localTime(nextTimeout) },
      { title: 'STATE', cell: stateOf, elastic: true },
      { title: 'SCHEDULE', cell: ({ summary }) => summary, elastic: true },
    ],
    style,
  );
}

/** One timer in full, with its next times in its own zone. */
export function timerView(timer: Timer, preview: SchedulePreview | undefined, style: Style): string {
  const { retry, deadline, info, declaredIn, createdBy } = timer;
  const limit = deadline && (deadline.by ? `by ${deadline.by}` : `within ${deadline.within}`);
  const [schedule] = [timer.schedule].flat();
  const head = details(
    [
      ['Timer', timer.id],
      ['Description', timer.description],
      ['Target', targetText(timer)],
      ['Parameters', parametersText(timer.parameters)],
      ['Schedule', timer.summary],
      ['Looks every', schedule?.poll],
      ['Existing files', schedule?.existing && 'ignored'],
      ['State', stateOf(timer)],
      ['Policies', `missed: ${timer.missed}, overlap: ${timer.overlap}`],
      ...labelledTimerOptions(timer),
      ['Retry', retry && `${counted(retry.times, 'time')}, after ${retry.delay}`],
      [
        'Deadline',
        limit && `${deadline.job ?? 'done'} ${limit}${deadline.from ? `, for a file from ${deadline.from} on` : ''}`,
      ],
      ['Info', info === null || info === undefined ? '' : printableJson(info)],
      declaredIn
        ? ['Declared in', declaredIn]
        : ['Created', localTime(timer.createTime) + (createdBy ? ` by ${createdBy}` : '')],
    ],
    style,
  );
  const times = preview && !timer.paused ? timesView(preview, style) : '';
  return times ? `${head}\n\n${times}` : head;
}

/** A schedule's next times, one a line, with what the business calendar does to each. */
export function timesView({ times, timezone }: SchedulePreview, { colors }: Style): string {
  const remark = ({ time, effect, reason, movedFrom }: PreviewedTime): string => {
    if (effect === 'fires') return colors.dim(relativeTime(time));
    const what = movedFrom ? `moved from ${formatInZone(movedFrom, timezone).slice(0, 14)}` : effect;
    // The ledger's reason says by itself that the time was moved.
    const why = reason?.replace(/^moved: /, '');
    return colors.yellow(printable(why ? `${what}: ${why}` : what));
  };
  return times.map((each) => `  ${each.local}  ${remark(each)}`).join('\n');
}

function targetText({ job, callback, method, event }: Timer): string {
  if (job) return `job ${job}`;
  return callback ? `${callback}.${method ?? 'timeout'}()` : `event ${event}`;
}

function stateOf({ problem, paused, pausedBy, nextTimeout, schedule }: Timer): Cell {
  if (problem) return { text: problem, tint: 'red' };
  if (paused) return { text: pausedBy ? `paused by ${pausedBy}` : 'paused', tint: 'yellow' };
  if (!nextTimeout) return [schedule].flat().some(({ held }) => held) ? 'held' : 'waiting';
  const isLate = Date.now() - nextTimeout.getTime() > 5000;
  return { text: `due ${relativeTime(nextTimeout)}`, tint: isLate ? 'red' : 'green' };
}
