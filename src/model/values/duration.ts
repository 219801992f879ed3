import { InvalidInputError } from '../errors/errors.js';

const units = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const part = /(\d+(?:\.\d+)?) ?(ms|s|m|h|d) ?/gy;

/** Milliseconds from `500ms`, `30s`, `15m`, `2h`, `7d` or `1h30m`. `what` names the value in an error. */
export function parseDuration(text: string, what = 'the duration'): number {
  const written = String(text).trim().toLowerCase();
  let total = 0;
  let length = 0;
  for (const [whole, amount, unit] of written.matchAll(part)) {
    total += Number(amount) * units[unit as keyof typeof units];
    length += whole.length;
  }
  if (written === '' || length !== written.length || total > 36_500 * units.d) {
    throw new InvalidInputError(
      'INVALID_DURATION',
      `${what} is "${text}", which is not a duration of up to 100 years. Write it like 500ms, 30s, 15m, 2h, 7d or 1h30m.`,
    );
  }
  return Math.round(total);
}

/**
 * Milliseconds in the form that `parseDuration` reads, in at most `maxUnits` units. The SQL function `duration_text` does
 * the like for the `job-overran` alert, which a trigger words. test/database/sql-twins.test.ts holds the two together.
 */
export function formatDuration(milliseconds: number, maxUnits = Infinity): string {
  let rest = Math.max(0, Math.round(milliseconds));
  const parts: string[] = [];
  for (const [unit, size] of Object.entries(units)) {
    if (rest >= size || parts.length > 0) parts.push(rest >= size ? `${Math.floor(rest / size)}${unit}` : '');
    rest %= size;
  }
  return parts.slice(0, maxUnits).join('') || '0ms';
}

/** The age from which history is deleted. Units match in any case, so `6M`, meant as months, would keep six minutes. */
export function parseRetention(text: string, what: string): number {
  if (!/\d ?M\s*$/.test(String(text))) return parseDuration(text, what);
  throw new InvalidInputError(
    'INVALID_DURATION',
    `${what} is "${text}", which may mean months or minutes. Write months as days, such as 180d, or minutes with a small m.`,
  );
}
