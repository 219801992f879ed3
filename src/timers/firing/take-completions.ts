import type { OccurrenceRecord, SignalChanges, SignalRecord } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import type { Timing } from '../../schedule/timing.js';
import { upstreamOf } from '../definition/dependency-graph.js';
import { newOccurrence, zoneOf } from './firing-values.js';

const MAX_KEPT = 1000;

/** Uses up the timer's signals, and gives an occurrence for each whole set of completions among them. */
export function takeCompletions(
  timer: TimerRecord,
  timing: Timing | null,
  signals: readonly SignalRecord[],
  now: number,
): { added: OccurrenceRecord[]; signals: SignalChanges } {
  const jobs = timer.ended ? [] : upstreamOf(timer.definition);
  const added: OccurrenceRecord[] = [];
  let gathered: SignalRecord[] = [];
  for (const signal of signals) {
    if (signal.job === null || !jobs.includes(signal.job)) continue;
    // A job that completes again for the same date, while the others have not, still counts once.
    gathered = gathered.filter(
      ({ job, scheduledDate }) => job !== signal.job || scheduledDate !== signal.scheduledDate,
    );
    gathered.push(signal);
    const set = wholeSet(gathered, jobs, signal);
    if (!set) continue;
    gathered = gathered.filter((completion) => !set.includes(completion));
    const date = set.find(({ scheduledDate }) => scheduledDate)?.scheduledDate ?? zoneOf(timer).date(now);
    added.push(occurrenceFor(timer, timing, date, now));
  }
  const stillWanted = new Set(gathered.slice(-MAX_KEPT));
  const used = signals.filter((signal) => !stillWanted.has(signal)).map(({ id }) => id);
  const kept = [...stillWanted].filter((signal) => !signal.kept).map(({ id }) => id);
  return { added, signals: { used, kept } };
}

/** A completion of each job for one date. One without a date, as of a job started by hand, goes with any. */
function wholeSet(gathered: SignalRecord[], jobs: readonly string[], latest: SignalRecord): SignalRecord[] | undefined {
  const dates = latest.scheduledDate
    ? [latest.scheduledDate]
    : gathered.map(({ scheduledDate }) => scheduledDate).reverse();
  for (const date of new Set(dates)) {
    const find = (job: string, wanted: string | null): SignalRecord | undefined =>
      gathered.find((completion) => completion.job === job && completion.scheduledDate === wanted);
    const set = jobs.flatMap((job) => find(job, date) ?? find(job, null) ?? []);
    if (set.length === jobs.length) return set;
  }
  return undefined;
}

function occurrenceFor(
  timer: TimerRecord,
  timing: Timing | null,
  scheduledDate: string,
  now: number,
): OccurrenceRecord {
  const reason = whyNot(timer, timing, scheduledDate, now);
  return reason
    ? newOccurrence(timer, now, { cause: 'dependency', scheduledDate, outcome: 'skipped', reason })
    : newOccurrence(timer, now, { cause: 'dependency', scheduledDate, needsDeadline: true });
}

function whyNot(timer: TimerRecord, timing: Timing | null, scheduledDate: string, now: number): string | undefined {
  const { start, end } = timer.definition.schedules[0];
  const day = Date.parse(scheduledDate) / 86_400_000;
  if (timer.paused) return 'the timer was paused';
  if (start && now < Date.parse(start)) return "it came before the timer's start";
  if (end && now > Date.parse(end)) return "it came after the timer's end";
  const calendar = Number.isNaN(day) ? null : timing?.calendar;
  return calendar && !calendar.isOpen(day) ? calendar.whyClosed(day) : undefined;
}
