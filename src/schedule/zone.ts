import { InvalidInputError } from '../model/errors/errors.js';
import { didYouMean } from '../model/errors/suggestion.js';
import { DAY, dayOf, formatDay, weekdayNames, weekdayOf } from './wall-time.js';

/** The offsets on either side of the instant `at`. They are equal where the clocks do not change. */
export interface OffsetChange {
  readonly at: number;
  readonly before: number;
  readonly after: number;
}

const zones = new Map<string, Zone>();

/** A time zone. Asking `Intl` for an offset is slow, so each day's answer is kept. */
export class Zone {
  readonly #format: Intl.DateTimeFormat;
  readonly #changes = new Map<number, OffsetChange>();

  private constructor(readonly name: string) {
    this.#format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /** The default is the machine's zone. */
  static named(name: string = machineZone()): Zone {
    const known = zones.get(name);
    if (known) return known;
    try {
      const zone = new Zone(name);
      if (zones.size > 2000) zones.clear();
      zones.set(name, zone);
      return zone;
    } catch (cause) {
      const all = Intl.supportedValuesOf('timeZone');
      const city = all.find((zone) => zone.toLowerCase().endsWith(`/${name.toLowerCase().replaceAll(' ', '_')}`));
      throw new InvalidInputError(
        'INVALID_TIMEZONE',
        `timezone "${name.slice(0, 100)}" is unknown. Use an IANA name such as Europe/Oslo or UTC.${didYouMean(city ?? name, all)}`,
        { cause },
      );
    }
  }

  /** The change within a day of the UTC day that holds `instant`. No zone changes twice in three days. */
  changeNear(instant: number): OffsetChange {
    const day = dayOf(instant);
    let change = this.#changes.get(day);
    if (!change) {
      if (this.#changes.size > 5000) this.#changes.clear();
      change = this.#findChange((day - 1) * DAY, (day + 2) * DAY);
      this.#changes.set(day, change);
    }
    return change;
  }

  wallTime(instant: number): number {
    const { at, before, after } = this.changeNear(instant);
    return instant + (instant < at ? before : after);
  }

  /** A wall time in a gap is shifted by the gap; one in a fold is its first instant. */
  instant(wall: number): number {
    const { at, before, after } = this.changeNear(wall);
    return wall - (wall < at + Math.max(before, after) ? before : after);
  }

  day(instant: number): number {
    return dayOf(this.wallTime(instant));
  }

  /** `YYYY-MM-DD`. */
  date(instant: number): string {
    return formatDay(this.day(instant));
  }

  /** As in `Mon 2027-01-04 02:00:00 +01:00`. */
  format(instant: number): string {
    const wall = this.wallTime(instant);
    const weekday = weekdayNames[weekdayOf(dayOf(wall))]?.slice(0, 3);
    const offset = `${wall < instant ? '-' : '+'}${new Date(Math.abs(wall - instant)).toISOString().slice(11, 16)}`;
    return `${weekday} ${new Date(wall).toISOString().slice(0, 19).replace('T', ' ')} ${offset}`;
  }

  #findChange(from: number, to: number): OffsetChange {
    const before = this.#offset(from);
    const after = this.#offset(to);
    if (before === after) return { at: -Infinity, before, after };
    while (to - from > 1000) {
      const middle = from + Math.floor((to - from) / 2000) * 1000;
      if (this.#offset(middle) === before) from = middle;
      else to = middle;
    }
    return { at: to, before, after };
  }

  #offset(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(this.#format.format(instant)) ?? [];
    return (sign === '+' || !sign ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  }
}

function machineZone(): string {
  // With a TZ that it does not know, Node keeps UTC and reports no usable name.
  const name = new Intl.DateTimeFormat().resolvedOptions().timeZone as string | undefined;
  return !name || name === 'Etc/Unknown' ? 'UTC' : name;
}

/** A time as a zone's clocks show it, as in `Mon 2027-01-04 02:00:00 +01:00`. */
export function formatInZone(time: Date, timezone?: string): string {
  return Zone.named(timezone).format(time.getTime());
}
