import type { SignalRecord } from '../../repository/timers/firings.js';
import { upstreamOf } from '../definition/dependency-graph.js';
import type { Turn } from './turn.js';

const MAX_KEPT = 1000;

/** Uses up the timer's signals, and adds an occurrence for each whole set of completions among them. */
export function takeCompletions(turn: Turn): void {
  const jobs = turn.timer.ended ? [] : upstreamOf(turn.timer.definition);
  let gathered: SignalRecord[] = [];
  for (const signal of turn.work.signals) {
    if (signal.job === null || !jobs.includes(signal.job)) continue;
    // A job that completes again for the same date, while the others have not, still counts once.
    gathered = gathered.filter(
      ({ job, scheduledDate }) => job !== signal.job || scheduledDate !== signal.scheduledDate,
    );
    gathered.push(signal);
    const set = wholeSet(gathered, jobs, signal);
    if (!set) continue;
    gathered = gathered.filter((completion) => !set.includes(completion));
    addOccurrence(turn, set.find(({ scheduledDate }) => scheduledDate)?.scheduledDate ?? turn.zone.date(turn.now));
  }
  const kept = new Set(gathered.slice(-MAX_KEPT));
  for (const signal of turn.work.signals) {
    if (!kept.has(signal)) turn.usedSignals.push(signal.id);
    else if (!signal.kept) turn.keptSignals.push(signal.id);
  }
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

function addOccurrence(turn: Turn, scheduledDate: string): void {
  const reason = whyNot(turn, scheduledDate);
  const fields = { cause: 'dependency', scheduledDate } as const;
  if (reason) turn.add(turn.now, { ...fields, outcome: 'skipped', reason });
  else turn.expected.push(turn.add(turn.now, fields));
}

function whyNot({ timer, timing, now }: Turn, scheduledDate: string): string | undefined {
  const { start, end } = timer.definition.schedules[0];
  const day = Date.parse(scheduledDate) / 86_400_000;
  if (timer.paused) return 'the timer was paused';
  if (start && now < Date.parse(start)) return "it came before the timer's start";
  if (end && now > Date.parse(end)) return "it came after the timer's end";
  const calendar = Number.isNaN(day) ? null : timing?.calendar;
  return calendar && !calendar.isOpen(day) ? calendar.whyClosed(day) : undefined;
}
