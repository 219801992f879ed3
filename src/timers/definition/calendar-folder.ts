import { statSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { displayPath, filesUnder, listingLifetime, stampOf } from '../../artifacts/loading/project-files.js';
import { readText } from '../../artifacts/loading/read-text.js';
import { DefinitionError, InvalidInputError, type Problem } from '../../model/errors/errors.js';
import { didYouMean } from '../../model/errors/suggestion.js';
import type { TimingDefinition } from '../../model/timers/timer-definition.js';
import type { BusinessCalendarInfo } from '../../model/timers/timer-schedule.js';
import { BusinessCalendar } from '../../schedule/business-calendars/business-calendar.js';
import { parseDateList } from '../../schedule/business-calendars/date-list.js';
import { parseICalendar } from '../../schedule/business-calendars/icalendar.js';
import { shown } from '../../schedule/input-fields.js';
import { calendarExtension } from '../../schedule/parse-timing.js';
import { Timing } from '../../schedule/timing.js';
import { formatDay, weekdayNames } from '../../schedule/wall-time.js';

const BUILT_IN = 'weekdays';
const MAX_BYTES = 2 * 1024 * 1024;
const calendarFile = new RegExp(`^(?!readme\\b)([^.]+$|.+${calendarExtension.source})`, 'i');

/** The business calendars in `jobs/calendars/`, as their files are now. */
export class CalendarFolder {
  readonly #folder: string;
  readonly #loaded = new Map<string, { stamp: string | undefined; calendar: Promise<BusinessCalendar> }>();
  #files: string[] = [];
  #listedAt = -Infinity;

  constructor(
    jobsDir: string,
    private readonly projectDir: string,
  ) {
    this.#folder = join(jobsDir, 'calendars');
  }

  has(name: string): boolean {
    return name === BUILT_IN || this.#filesNamed(name).length > 0;
  }

  async load(name: string): Promise<BusinessCalendar> {
    const [file, other] = this.#filesNamed(name);
    if (!file && name === BUILT_IN) return new BusinessCalendar(name);
    if (!file) {
      const folder = this.#shown(this.#folder);
      const advice = didYouMean(name, this.#names()) || ` Add an .ics file or a .txt list of dates with that name.`;
      throw new InvalidInputError(
        'NO_SUCH_CALENDAR',
        `There is no business calendar ${shown(name)} in ${folder}/.${advice}`,
      );
    }
    if (other) throw this.#fault(file, `${this.#shown(other)} is the calendar "${name}" too. Rename or merge them.`);
    const stamp = stampOf(file);
    let entry = this.#loaded.get(file);
    if (!entry || entry.stamp !== stamp) {
      entry = { stamp, calendar: this.#read(name, file) };
      this.#loaded.set(file, entry);
    }
    return entry.calendar;
  }

  async timing(definition: TimingDefinition): Promise<Timing> {
    return new Timing(definition, definition.businessCalendar ? await this.load(definition.businessCalendar) : null);
  }

  /** For each calendar, a value that changes whenever its file does. */
  stamps(): Map<string, string | undefined> {
    this.#list();
    return new Map(this.#files.map((file) => [nameOf(file), stampOf(file)]));
  }

  /** The calendars that can be used, and the faults of the others. */
  async inspect(): Promise<{ calendars: BusinessCalendarInfo[]; problems: Problem[] }> {
    const calendars: BusinessCalendarInfo[] = [];
    const problems: Problem[] = [];
    for (const name of this.#names()) {
      try {
        const { weekend, holidays } = await this.load(name);
        const [file] = this.#filesNamed(name);
        calendars.push({
          name,
          file: file ? this.#shown(file) : null,
          weekend: weekend.map((weekday) => weekdayNames[weekday]?.slice(0, 3) ?? ''),
          coversUntil: holidays.coversUntil === null ? null : formatDay(holidays.coversUntil),
        });
      } catch (error) {
        if (!(error instanceof DefinitionError)) throw error;
        problems.push(...error.problems);
      }
    }
    return { calendars, problems };
  }

  async #read(name: string, file: string): Promise<BusinessCalendar> {
    if (statSync(file).size > MAX_BYTES) throw this.#fault(file, 'is larger than 2 MB. Keep only the holidays in it.');
    const text = readText(file);
    const isICalendar = /^\s*BEGIN:/i.test(text) || /^\.ic/i.test(extname(file));
    const parse = isICalendar ? parseICalendar : parseDateList;
    return new BusinessCalendar(name, await parse(text, this.#shown(file)));
  }

  #names(): string[] {
    this.#list();
    return [...new Set([...this.#files.map(nameOf), BUILT_IN])];
  }

  #filesNamed(name: string): string[] {
    const named = (): string[] => this.#files.filter((file) => nameOf(file) === name);
    const isRecent = performance.now() - this.#listedAt < listingLifetime;
    if (!isRecent || (name !== BUILT_IN && !named().some(stampOf))) this.#list();
    return named();
  }

  #list(): void {
    this.#files = filesUnder(this.#folder, calendarFile);
    this.#listedAt = performance.now();
  }

  #shown(file: string): string {
    return displayPath(file, this.projectDir);
  }

  #fault(file: string, message: string): DefinitionError {
    return new DefinitionError([{ file: this.#shown(file), code: 'INVALID_BUSINESS_CALENDAR', message }]);
  }
}

function nameOf(file: string): string {
  return basename(file, extname(file));
}
