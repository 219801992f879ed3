const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const rough = new Intl.NumberFormat('en', { maximumSignificantDigits: 2 });

/** As in `12,500`. */
export function formatCount(count: number): string {
  return whole.format(count);
}

/** As in `1 execution` and `1,200 executions`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

/** As in `0.25/s` and `48,200/s`. */
export function formatRate(perSecond: number): string {
  return `${(perSecond < 10 ? rough : whole).format(perSecond)}/s`;
}

const units = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
] as const;

/** The two largest units, as in `2h 5m`. Short durations keep their fractions: `340ms`, `4.2s`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.max(0, Math.round(milliseconds))}ms`;
  if (milliseconds < 9950) return `${Number((milliseconds / 1000).toFixed(1))}s`;
  return formatSeconds(milliseconds / 1000);
}

/** Like `formatDuration`, in whole seconds, for values that tick. */
export function formatSeconds(seconds: number): string {
  const total = Math.max(0, Math.round(seconds));
  const first = units.findIndex(([, size]) => total >= size);
  const [large, small] = first < 0 ? [] : units.slice(first);
  if (!large) return '0s';
  const rest = small ? Math.floor((total % large[1]) / small[1]) : 0;
  return `${Math.floor(total / large[1])}${large[0]}${rest && small ? ` ${rest}${small[0]}` : ''}`;
}

/** As in `in 2h 5m` and `3m ago`. Seconds show only when they matter. */
export function formatDistance(milliseconds: number): string {
  const seconds = Math.abs(milliseconds) / 1000;
  if (seconds < 1) return 'now';
  const amount = formatSeconds(seconds < 60 ? seconds : Math.floor(seconds / 60) * 60);
  return milliseconds > 0 ? `in ${amount}` : `${amount} ago`;
}
