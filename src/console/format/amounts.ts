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
  { symbol: 'd', size: 86_400 },
  { symbol: 'h', size: 3600 },
  { symbol: 'm', size: 60 },
  { symbol: 's', size: 1 },
];

/** The two largest units, as in `2h 5m`. Short durations keep their fractions: `340ms`, `4.2s`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.max(0, Math.round(milliseconds))}ms`;
  if (milliseconds < 9950) return `${Number((milliseconds / 1000).toFixed(1))}s`;
  return formatSeconds(milliseconds / 1000);
}

/** Like `formatDuration`, in whole seconds, for values that tick. */
export function formatSeconds(seconds: number): string {
  const total = Math.max(0, Math.round(seconds));
  const [large, small] = units.filter(({ size }) => total >= size);
  if (!large) return '0s';
  const lead = `${Math.floor(total / large.size)}${large.symbol}`;
  if (!small) return lead;
  const rest = Math.floor((total % large.size) / small.size);
  return rest > 0 ? `${lead} ${rest}${small.symbol}` : lead;
}

/** As in `in 2h 5m` and `3m ago`. Seconds show only when they matter. */
export function formatDistance(milliseconds: number): string {
  const seconds = Math.abs(milliseconds) / 1000;
  if (seconds < 1) return 'now';
  const amount = formatSeconds(seconds < 60 ? seconds : Math.floor(seconds / 60) * 60);
  return milliseconds > 0 ? `in ${amount}` : `${amount} ago`;
}
