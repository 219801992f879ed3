/*
 * A sheet keeps a date as a serial: the days since an epoch, with the time of day as the fraction. Excel's 1900 system
 * has a 29 February 1900, so its serials below 61 are one day off from those of LibreOffice.
 */

/** `1899` is LibreOffice's reading of the 1900 system, which has no false leap day. */
export type DateSystem = 1899 | 1900 | 1904;

/** The digits of a second's fraction that a serial is trusted with. */
export type FractionDigits = 3 | 6;

/** What a number format shows of a serial. `utc` is a timestamp that names that zone. */
export type DateKind = 'date' | 'timestamp' | 'utc' | 'time' | 'duration';

const daySeconds = 86_400;
const dayMs = daySeconds * 1000;
const unixEpoch = 25_569;
const firstSureSerial = 61;
const lastSerial = 2_958_465;
const firstSerial = -693_593;

/** A serial as ISO text, or undefined when it is no day of the calendar. A part that the format hides is kept. */
export function serialToText(
  serial: number,
  kind: DateKind,
  system: DateSystem,
  digits: FractionDigits,
): string | undefined {
  if (!(Math.abs(serial) <= lastSerial + 1)) return undefined;
  if (kind === 'duration' || (kind === 'time' && serial < 0)) {
    const { days, ticks } = split(Math.abs(serial), digits);
    return (serial < 0 ? '-' : '') + clockText(ticks, digits, days);
  }
  const { days, ticks } = split(serial, digits);
  if (days === 0 && (kind === 'time' || (system === 1900 && ticks > 0))) return clockText(ticks, digits);
  // The end of a day, as in a shift from 16:00 to 24:00.
  if (kind === 'time' && days === 1 && ticks === 0) return clockText(ticks, digits, days);
  const date = dateText(days, system);
  if (date === undefined || (kind === 'date' && ticks === 0)) return date;
  return `${date}T${clockText(ticks, digits)}${kind === 'utc' ? 'Z' : ''}`;
}

/** The serial of `YYYY-MM-DD`. Undefined for a day that is not one, or on which spreadsheets do not agree. */
export function serialOfDate(date: string): number | undefined {
  const serial = Date.parse(date) / dayMs + unixEpoch;
  return serial >= firstSureSerial && dateText(serial, 1900) === date ? serial : undefined;
}

function split(serial: number, digits: FractionDigits): { days: number; ticks: number } {
  const days = Math.floor(serial);
  const dayTicks = daySeconds * 10 ** digits;
  const ticks = Math.round((serial - days) * dayTicks);
  return ticks === dayTicks ? { days: days + 1, ticks: 0 } : { days, ticks };
}

function dateText(days: number, system: DateSystem): string | undefined {
  let serial = system === 1904 ? days + 1462 : days;
  if (system === 1900 && days >= 0 && days < firstSureSerial) {
    if (days === 0 || days === 60) return undefined;
    serial++;
  }
  if (serial < firstSerial || serial > lastSerial) return undefined;
  return new Date((serial - unixEpoch) * dayMs).toISOString().slice(0, 10);
}

function clockText(ticks: number, digits: FractionDigits, days = 0): string {
  const seconds = Math.floor(ticks / 10 ** digits);
  const rest = ticks % 10 ** digits;
  const two = (count: number): string => String(Math.floor(count)).padStart(2, '0');
  const fraction = rest === 0 ? '' : `.${String(rest).padStart(digits, '0').replace(/0+$/, '')}`;
  return `${two(days * 24 + seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}${fraction}`;
}
