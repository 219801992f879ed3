import type ICAL from 'ical.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { DAY, dayFrom, HOUR, MINUTE } from '../wall-time.js';
import { Zone } from '../zone.js';

export type Ical = typeof ICAL;

/** A date or time of an iCalendar file, as it is written. */
export interface WrittenTime {
  readonly wall: number;
  readonly isDate: boolean;
  /** A TZID, or `UTC`. Null for a date, and for a time that is the same on every clock. */
  readonly zone: string | null;
}

type Clock = Pick<Zone, 'instant' | 'wallTime'>;

/** Reads the text that ical.js gives for a time. Its own class would turn 30 February into a day of March. */
export function writtenTime(value: unknown, tzid?: string): WrittenTime {
  const text = String(value);
  // "T::" is what becomes of a date that lacks its VALUE=DATE.
  const [, year, month, date, hour, minute = 0, second = 0, utc] =
    /^(\d{4})-(\d\d)-(\d\d)(?:T::|T([01]\d|2[0-3]|24(?=:00:00)):([0-5]\d):([0-5]\d|60)(Z)?)?$/.exec(text) ?? [];
  const day = year ? dayFrom(Number(year), Number(month), Number(date)) : null;
  if (day === null) throw new Error(`${text.replace('T::', '')} is not a date`);
  if (hour === undefined) return { wall: day * DAY, isDate: true, zone: null };
  const wall = day * DAY + Number(hour) * HOUR + Number(minute) * MINUTE + Number(second) * 1000;
  return { wall, isDate: false, zone: utc ? 'UTC' : (tzid ?? null) };
}

/** The zones of one file: those that have an IANA name, and those that it defines. */
export class FileZones {
  constructor(
    private readonly ical: Ical,
    private readonly calendars: readonly ICAL.Component[],
  ) {}

  /** What the clocks of `zone` show at a time. */
  wallTimeIn(zone: string | null, time: WrittenTime): number {
    if (zone === null || time.zone === null || time.zone === zone) return time.wall;
    return this.#clock(zone).wallTime(this.#clock(time.zone).instant(time.wall));
  }

  #clock(tzid: string): Clock {
    try {
      return Zone.named(tzid);
    } catch (error) {
      if (error instanceof InvalidInputError) return this.#definedClock(tzid);
      throw error;
    }
  }

  #definedClock(tzid: string): Clock {
    const { Time, Timezone } = this.ical;
    const definition = this.calendars
      .flatMap((calendar) => calendar.getAllSubcomponents('vtimezone'))
      .find((component) => component.getFirstPropertyValue('tzid') === tzid);
    if (!definition) throw new Error(`the zone "${tzid}" has neither an IANA name nor a VTIMEZONE`);
    const zone = new Timezone(definition);
    const offsetAt = (wall: number): number => zone.utcOffset(Time.fromJSDate(new Date(wall), true)) * 1000;
    return {
      instant: (wall) => wall - offsetAt(wall),
      wallTime: (instant) => instant + offsetAt(instant + offsetAt(instant)),
    };
  }
}
