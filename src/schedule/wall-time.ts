// A wall time is what a zone's clocks show, counted in milliseconds as if that zone were UTC.
// A day is a number of whole days since 1970-01-01.

export const MINUTE = 60_000;
export const HOUR = 3_600_000;
export const DAY = 86_400_000;

export const weekdayNames = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
export const monthNames = 'January February March April May June July August September October November December'.split(
  ' ',
);

export function dayOf(wall: number): number {
  return Math.floor(wall / DAY);
}

/** 0 is Sunday. */
export function weekdayOf(day: number): number {
  return (((day + 4) % 7) + 7) % 7;
}

/** `month` counts from 1, and may be 13. */
export function firstDayOf(year: number, month: number): number {
  return Date.UTC(year, month - 1, 1) / DAY;
}

/** The first day of the month that holds `day`, and that month's length. */
export function monthOf(day: number): { year: number; month: number; first: number; length: number } {
  const date = new Date(day * DAY);
  const year = date.getUTCFullYear();
  const month = date.getUTCMonth() + 1;
  const first = firstDayOf(year, month);
  return { year, month, first, length: firstDayOf(year, month + 1) - first };
}

/** The day with this date, or null when the calendar has none, as for 30 February. */
export function dayFrom(year: number, month: number, date: number): number | null {
  if (year < 1000 || month < 1 || month > 12 || date < 1) return null;
  const day = firstDayOf(year, month) + date - 1;
  return day < firstDayOf(year, month + 1) ? day : null;
}

/** `YYYY-MM-DD`. */
export function formatDay(day: number): string {
  return new Date(day * DAY).toISOString().slice(0, 10);
}

/** The whole numbers from `from` to `to`, inclusive. */
export function range(from: number, to: number, step = 1): number[] {
  return Array.from({ length: Math.max(0, Math.floor((to - from) / step) + 1) }, (_, index) => from + index * step);
}
