/** What a clock on the wall shows at an instant. */
export interface WallTime {
  /** `YYYY-MM-DD`. */
  date: string;
  /** `HH:MM:SS`. */
  clock: string;
  weekday: string;
  /** Such as `CET` or `GMT+5:30`. */
  zoneName: string;
}

export const browserZone = Intl.DateTimeFormat().resolvedOptions().timeZone;

const formats = new Map<string, Intl.DateTimeFormat>();
const months = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const dayNames = new Map([
  [-1, 'Yesterday'],
  [0, 'Today'],
  [1, 'Tomorrow'],
]);

function formatIn(timeZone: string): Intl.DateTimeFormat {
  const known = formats.get(timeZone);
  if (known) return known;
  // Each English locale has abbreviations only for the zones near it.
  const format = new Intl.DateTimeFormat(timeZone.startsWith('America/') ? 'en-US' : 'en-GB', {
    timeZone,
    hourCycle: 'h23',
    weekday: 'short',
    year: 'numeric',
    month: '2-digit',
    day: '2-digit',
    hour: '2-digit',
    minute: '2-digit',
    second: '2-digit',
    timeZoneName: 'short',
  });
  formats.set(timeZone, format);
  return format;
}

/** Whether this browser knows the zone. The server may know newer ones. */
export function isKnownZone(zone: string): boolean {
  try {
    formatIn(zone);
    return true;
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

/** The wall time in `zone`, or in UTC when this browser does not know that zone. */
export function wallTime(instant: string | number, zone: string): WallTime {
  const parts = formatIn(isKnownZone(zone) ? zone : 'UTC').formatToParts(new Date(instant));
  const part = (type: Intl.DateTimeFormatPartTypes): string => parts.find((p) => p.type === type)?.value ?? '';
  return {
    date: `${part('year')}-${part('month')}-${part('day')}`,
    clock: `${part('hour')}:${part('minute')}:${part('second')}`,
    weekday: part('weekday'),
    zoneName: part('timeZoneName'),
  };
}

/** `Today`, `Yesterday`, `Tomorrow`, or as in `Mon 4 Jan`, with the year when it is not that of `today`. */
export function formatDay({ date, weekday }: WallTime, today: string): string {
  const near = dayNames.get((Date.parse(date) - Date.parse(today)) / 86_400_000);
  if (near) return near;
  const [year = '', month, day] = date.split('-');
  return `${weekday} ${Number(day)} ${months[Number(month) - 1]}${today.startsWith(year) ? '' : ` ${year}`}`;
}
