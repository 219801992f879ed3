import type { Occurrence, Overview } from '../api/types.js';
import { counted, formatCount } from '../format/amounts.js';
import type { Tone } from '../parts/status.js';

export interface Verdict {
  tone: Tone;
  headline: string;
  findings: string[];
}

/** As in `20+ executions`, for a list that the server cut short. */
export function atLeast(count: number, more: boolean, noun?: string): string {
  if (!noun) return `${formatCount(count)}${more ? '+' : ''}`;
  return more ? `${formatCount(count)}+ ${noun}s` : counted(count, noun);
}

/** How many scheduled times the rows stand for: one row may be a whole gap. */
export function timesAmong(occurrences: readonly Occurrence[]): number {
  return occurrences.reduce((sum, { count }) => sum + count, 0);
}

/** Whether the night went well, in one line. */
export function verdictOf(overview: Overview): Verdict {
  const { failed, stopped, didNotRun, problems, brokenJobs, recent, running, more } = overview;
  // A skip follows a rule that someone chose, such as a holiday or a pause, so it is told but is no fault.
  const skipped = didNotRun.filter(({ outcome, deadlineMissed }) => outcome === 'skipped' && !deadlineMissed);
  const missed = didNotRun.filter((occurrence) => !skipped.includes(occurrence));
  const doubtful = recent.filter(({ batchStatus, warnings }) => batchStatus === 'COMPLETED' && warnings.length > 0);
  const serious = [
    failed.length > 0 && `${atLeast(failed.length, more.failed, 'execution')} failed`,
    problems.length > 0 && `${counted(problems.length, 'check')} did not pass`,
    brokenJobs.length > 0 && `${counted(brokenJobs.length, 'job')} cannot start`,
  ].filter((finding) => finding !== false);
  const lesser = [
    missed.length > 0 && `${atLeast(timesAmong(missed), more.didNotRun, 'scheduled run')} missed or late`,
    missed.length === 0 && more.didNotRun && 'More times were skipped than this page can list',
    stopped.length > 0 && `${atLeast(stopped.length, more.stopped, 'execution')} stopped`,
    doubtful.length > 0 && `${atLeast(doubtful.length, more.recent, 'execution')} completed with warnings`,
  ].filter((finding) => finding !== false);

  if (serious.length > 0) return { tone: 'bad', headline: 'Needs attention', findings: [...serious, ...lesser] };
  if (lesser.length > 0) return { tone: 'warn', headline: 'Worth a look', findings: lesser };
  const skips = skipped.length > 0 ? [`${counted(timesAmong(skipped), 'time')} skipped by a timer's own rules`] : [];
  return recent.length + running.length === 0
    ? { tone: 'quiet', headline: 'All quiet', findings: ['Nothing ran in this period', ...skips] }
    : { tone: 'good', headline: 'All is well', findings: ['No open failures', 'nothing missed', ...skips] };
}
