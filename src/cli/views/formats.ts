import type { BatchStatus, JobExecution, JobParameters, Progress } from '../../index.js';
import { formatDuration } from '../../model/values/duration.js';
import type { Cell, Tint } from '../terminal/table.js';

const tints: Record<BatchStatus, Tint> = {
  STARTING: 'cyan',
  STARTED: 'cyan',
  STOPPING: 'yellow',
  STOPPED: 'yellow',
  FAILED: 'red',
  COMPLETED: 'green',
  ABANDONED: 'dim',
};

export function statusCell(status: BatchStatus, text: string = status): Cell {
  return { text, tint: tints[status] };
}

/** A run with doubts must not look clean. */
export function executionStatusCell({ batchStatus, warnings }: JobExecution): Cell {
  if (warnings.length === 0) return statusCell(batchStatus);
  const tint = batchStatus === 'COMPLETED' ? 'yellow' : tints[batchStatus];
  return { text: `${batchStatus} (${counted(warnings.length, 'warning')})`, tint };
}

/** Such as `in.csv:12`, `in.csv` or `line 12`. Empty when neither is known. */
export function originText({ source, line }: { source: string | null; line: number | null }): string {
  if (line === null) return source ?? '';
  return source === null ? `line ${line}` : `${source}:${line}`;
}

/** In the machine's zone, as `2027-01-04 02:00:00`. */
export function localTime(time: Date | null | undefined): string {
  if (!time) return '';
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}

/** Such as `in 5m` or `2h30m ago`. */
export function relativeTime(time: Date): string {
  const ahead = time.getTime() - Date.now();
  if (Math.abs(ahead) < 1000) return 'now';
  return ahead > 0 ? `in ${roughly(ahead)}` : `${roughly(-ahead)} ago`;
}

/** A duration with no more digits than a person wants. */
export function roughly(milliseconds: number): string {
  if (milliseconds < 1000) return formatDuration(milliseconds);
  if (milliseconds < 9950) return `${Number((milliseconds / 1000).toFixed(1))}s`;
  return formatDuration(Math.round(milliseconds / 1000) * 1000, 2);
}

/** How long a job or step ran, or has run so far. */
export function runTime({ startTime, endTime }: { startTime: Date | null; endTime: Date | null }): string {
  return startTime ? roughly((endTime ?? new Date()).getTime() - startTime.getTime()) : '';
}

/** `toLocaleString` would cost every command the loading of ICU's number formats. */
export function count(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/** Such as `42%, 1,200/s, 30s left`. */
export function progressText(progress: Progress | null): string {
  if (!progress) return '';
  const { done, percent, rate, secondsLeft } = progress;
  return [
    percent === null ? `${count(done)} done` : `${Math.floor(percent)}%`,
    rate === null ? '' : `${rate < 10 ? rate.toFixed(1) : count(rate)}/s`,
    secondsLeft === null ? '' : `${formatDuration(Math.max(1, Math.round(secondsLeft)) * 1000, 2)} left`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function parametersText(parameters: JobParameters): string {
  return Object.entries(parameters)
    .map(([name, value]) => `${name}=${/[\s"]/.test(value) ? JSON.stringify(value) : value}`)
    .join(' ');
}
