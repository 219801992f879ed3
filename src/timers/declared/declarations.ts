import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ArtifactLoader } from '../../artifacts/loading/artifact-loader.js';
import { displayPath, filesUnder } from '../../artifacts/loading/project-files.js';
import { BatchRuntimeError, DefinitionError, InvalidInputError, type Problem } from '../../model/errors/errors.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import { describeTiming } from '../../schedule/describe-timing.js';
import { isRecord } from '../../schedule/input-fields.js';
import { scheduleWarnings } from '../../schedule/schedule-warnings.js';
import { Timing } from '../../schedule/timing.js';
import { readXml } from '../../xml/read-xml.js';
import { nestSchedule } from '../definition/nest-schedule.js';
import { type ParsedTimer, parseTimer } from '../definition/parse-timer.js';
import { timerFromElement } from './timer-from-xml.js';
import { staticSchedulesOf, timerOfSchedule } from './class-schedules.js';

/** A timer that the project's code declares. */
export interface Declaration extends ParsedTimer {
  file: string;
  line?: number;
  /** Changes only when the written schedule does, whereas the parsed one depends on the time and the machine. */
  scheduleDigest: string;
  /** Likewise for all that is written of it. */
  digest: string;
  /** When its file was last changed, in milliseconds. */
  fileTime: number;
}

/** Collects the timers of `timers.xml`, of classes with a static `schedules` and of the options, with their faults. */
export class Declarations {
  readonly timers: Declaration[] = [];
  readonly problems: Problem[] = [];
  readonly warnings: Problem[] = [];

  constructor(
    private readonly now: number,
    private readonly projectDir: string,
  ) {}

  readFiles(jobsDir: string): this {
    for (const path of filesUnder(jobsDir, /^timers\.(xml|XML)$/)) {
      const file = displayPath(path, this.projectDir);
      this.noting({ file }, () => {
        const root = readXml(readFileSync(path), file);
        if (root.name !== 'timers') throw invalid(`the root element is <${root.name}>, but must be <timers>.`);
        for (const element of root.children) {
          const place = { file, line: element.line };
          this.noting(place, () => this.#add(timerFromElement(element), place));
        }
      });
    }
    return this;
  }

  async readClasses(artifacts: ArtifactLoader): Promise<this> {
    for (const { name, file, value } of await artifacts.classes('schedules', (fault) => this.problems.push(fault))) {
      for (const [index, entry] of staticSchedulesOf(value).entries()) {
        this.noting({ file }, () => this.#add(nestSchedule(timerOfSchedule(entry, name, name, index)), { file }));
      }
    }
    return this;
  }

  /** Unlike a file's, their faults are thrown: the program that gave them is there to hear. */
  readGiven(timers: readonly unknown[] = []): this {
    if (!Array.isArray(timers) || !timers.every(isRecord)) {
      throw invalid("The timers option must be like [{ id: 'nightly', job: 'report', cron: '30 2 * * *' }].");
    }
    const earlier = this.problems.length;
    for (const timer of timers) {
      const place = { file: `the timers option, ${JSON.stringify(timer.id ?? timer.job ?? timer.callback ?? '')}` };
      // Between two versions of an application, the one that was built last prevails.
      this.noting(place, () => this.#add(nestSchedule(timer), { file: 'the timers option' }, process.argv[1] ?? ''));
    }
    if (this.problems.length > earlier) throw new DefinitionError(this.problems.slice(earlier));
    return this;
  }

  /** Runs a check, and keeps its refusal as a problem at that place. */
  noting(place: { file: string; line?: number }, check: () => void): void {
    try {
      check();
    } catch (error) {
      this.note(place, error);
    }
  }

  note({ file, line }: { file: string; line?: number }, error: unknown): void {
    if (error instanceof DefinitionError) this.problems.push(...error.problems);
    else if (error instanceof BatchRuntimeError)
      this.problems.push({ file, line, code: error.code, message: error.message });
    else throw error;
  }

  #add(input: Record<string, unknown>, place: { file: string; line?: number }, path = place.file): void {
    if (!input.id) throw invalid('the timer needs an id, by which a redeploy knows it again.');
    const timer = parseTimer(input, this.now);
    refuseImpossibleDates(timer.definition);
    const twin = this.timers.find(({ id }) => id === timer.id);
    if (twin) throw invalid(`the timer "${timer.id}" is declared in ${twin.file} already. Give one another id.`);
    for (const message of scheduleWarnings(timer.definition)) {
      this.warnings.push({ ...place, code: 'AMBIGUOUS_SCHEDULE', message });
    }
    const scheduleDigest = digestOf([input.schedule, input.timezone, input.start, input.end]);
    this.timers.push({
      ...timer,
      ...place,
      scheduleDigest,
      digest: digestOf({ ...timer.definition, schedules: scheduleDigest, paused: timer.paused ?? false }),
      fileTime: statSync(resolve(this.projectDir, path), { throwIfNoEntry: false })?.mtimeMs ?? 0,
    });
  }
}

function digestOf(written: unknown): string {
  return createHash('sha256').update(JSON.stringify(written)).digest('hex');
}

/** Times that have all passed are no fault, since the file may be old. A date that never comes is one. */
function refuseImpossibleDates({ schedules }: TimerDefinition): void {
  if (!schedules.every(({ calendar, cron, businessDay }) => (calendar ?? cron) && businessDay === undefined)) return;
  const definition = { schedules, businessCalendar: null, onClosedDay: null };
  if (new Timing(definition, null).next(0)) return;
  throw new InvalidInputError(
    'NEVER_FIRES',
    `This schedule never fires: ${describeTiming(definition)}. Check its dates.`,
  );
}

function invalid(message: string): InvalidInputError {
  return new InvalidInputError('INVALID_TIMER', message);
}
