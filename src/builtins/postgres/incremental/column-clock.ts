import { fatal } from '../../../artifacts/index.js';
import type { MarkedRows } from './marked-rows.js';

const utcNames = /^(Etc\/)?(UTC|UCT|GMT|Universal|Zulu)$/i;

/** Turns instants into the values that a time column has for them. */
export class ColumnClock {
  private constructor(
    private readonly rows: MarkedRows,
    /** Quoted for SQL. */
    private readonly zone: string,
    /** False when the column has no zone and the job names none. */
    readonly isKnown: boolean,
  ) {}

  static async of(rows: MarkedRows): Promise<ColumnClock> {
    const { column, options, context } = rows;
    const { timeZone } = options;
    if (column.type === 'timestamptz') return new ColumnClock(rows, `'UTC'`, true);
    if (timeZone !== undefined) {
      // Postgres would also take "+02", and read it as two hours west.
      const known = '(select quote_literal(name) from pg_timezone_names where lower(name) = lower($1) limit 1)';
      const zone = await rows.ask(known, timeZone);
      if (zone) return new ColumnClock(rows, zone, true);
      throw fatal(context.property.invalid('timeZone', `is "${timeZone}". Name a zone, such as UTC or Europe/Berlin.`));
    }
    const sessionZone = `current_setting('TimeZone')`;
    const name = (await rows.ask(sessionZone))!;
    if (!utcNames.test(name)) {
      rows.warn(
        'AMBIGUOUS_ZONE',
        `"${column.name}" is a ${column.type} with no zone, and is taken to be written in ${name}. Set "timeZone" to the ` +
          'zone of those who write it. With writers in several zones, rows are missed.',
      );
    }
    return new ColumnClock(rows, sessionZone, false);
  }

  /** SQL for the lowest value that a row can get from the SQL `instant` on, given the lag. */
  lowestFrom(instant: string): string {
    const { column, options } = this.rows;
    const lagged = `(${instant} - interval '${options.lag ?? 0} milliseconds')`;
    const time = column.isRounded ? `date_trunc('second', ${lagged})` : lagged;
    if (column.type === 'timestamptz') return time;
    // Clocks that are about to be put back will show an earlier time than they do now.
    const ahead = `((${time} + interval '2 hours') at time zone ${this.zone}) - interval '2 hours'`;
    return `least(${time} at time zone ${this.zone}, ${ahead})::${column.type}`;
  }

  /** The lowest value that a transaction can give which has yet to begin, or to reach this standby. */
  async limit(): Promise<string> {
    const now = `case when pg_is_in_recovery() then coalesce(pg_last_xact_replay_timestamp(), 'epoch') else clock_timestamp() end`;
    return (await this.rows.ask(this.lowestFrom(now)))!;
  }

  /** A value that no clock which is roughly right has reached. */
  async future(): Promise<string> {
    const { type } = this.rows.column;
    const soon = `(clock_timestamp() + interval '1 minute')`;
    return (await this.rows.ask(type === 'timestamptz' ? soon : `(${soon} at time zone ${this.zone})::${type}`))!;
  }
}
