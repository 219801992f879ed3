import { parseDuration } from '../../model/values/duration.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { fileScheduleOf } from '../../model/timers/file-schedule.js';
import { refuseMasks } from '../../model/secrets/stored-parameters.js';
import { NoSuchTimerError, TimerStateError } from '../../model/errors/timer-errors.js';
import {
  type BackfilledTime,
  occurrenceOutcomes,
  type OverdueTimer,
  type TimerOccurrence,
} from '../../model/timers/timer-occurrence.js';
import type {
  BusinessCalendarInfo,
  PreviewOptions,
  SchedulePreview,
  TimingInput,
} from '../../model/timers/timer-schedule.js';
import type {
  BackfillOptions,
  HistoryFilter,
  TimerChangeOptions,
  TimerCreateOptions,
  TimerFilter,
  TimerFireOptions,
  TimerService,
  TimerUpdateOptions,
} from '../../model/timers/timer-service.js';
import type { Heartbeat, Timeout, Timer, TimerChanges, TimerInput } from '../../model/timers/timer.js';
import type { Store } from '../../repository/store.js';
import { liveDeclarers } from '../../repository/timers/declarers.js';
import { listOccurrences } from '../../repository/timers/occurrences.js';
import {
  countTimers,
  findEndedTimer,
  findTimer,
  listTimers,
  type TimerRecord,
} from '../../repository/timers/timers.js';
import { InputFields, isStorable, shown } from '../../schedule/input-fields.js';
import { previewTiming } from '../../schedule/preview-timing.js';
import { Zone } from '../../schedule/zone.js';
import { backfill } from './backfill.js';
import { checkTarget } from '../definition/check-target.js';
import { checkTimerParameters, startsAlike } from '../definition/check-timer-parameters.js';
import { readDeclarations } from '../declared/declared-timers.js';
import { mergeChanges } from './merge-changes.js';
import { findOverdue } from '../deadlines/overdue.js';
import { parseHistoryFilter, parseTimerFilter } from './parse-filters.js';
import { isTimerId, parseTimer } from '../definition/parse-timer.js';
import { previewInput } from './preview-schedule.js';
import { currentTime, type TimerContext } from '../timer-context.js';
import { TimerEditor } from './timer-editor.js';
import type { TimerRunner } from '../timer-runner.js';
import { withSecretsOf } from './timer-secrets.js';
import { learnSecretNames, timerViews } from './timer-view.js';

/** The TimerService. It checks its input, and leaves the work to the editor and the runner. */
export class PostgresTimerService implements TimerService {
  readonly #context: TimerContext;
  readonly #runner: TimerRunner;

  constructor(context: TimerContext, runner: TimerRunner) {
    this.#context = context;
    this.#runner = runner;
  }

  async create(input: TimerInput, options: TimerCreateOptions = {}): Promise<Timer> {
    const { by, store } = this.#changeOptions(options);
    const now = await currentTime(this.#context, store);
    const timer = parseTimer(input, now);
    const checked = await checkTarget(timer.definition, this.#context);
    const original = options.secretsFrom === undefined ? undefined : await this.#require(options.secretsFrom, store);
    const definition = original ? withSecretsOf(original.definition, checked) : checked;
    refuseMasks(definition.parameters, definition.secretNames);
    checkTimerParameters(definition, this.#context.catalog);
    if (!timer.persistent) this.#runner.hasOwnTimers = true;
    const created = await store.transaction((transaction) =>
      new TimerEditor(this.#context, transaction, now, by).create({ ...timer, definition }, null),
    );
    this.#runner.wake();
    return this.#loggingWarnings(this.#view(created, now));
  }

  async get(id: string): Promise<Timer> {
    return this.#view(await this.#require(id), await currentTime(this.#context));
  }

  async find(id: string): Promise<Timer | undefined> {
    const timer = await this.#find(id);
    return timer && this.#view(timer, await currentTime(this.#context));
  }

  async list(filter: TimerFilter = {}): Promise<Timer[]> {
    const timers = await listTimers(this.#context.store, this.#context.workerId, parseTimerFilter(filter));
    await learnSecretNames(timers, this.#context);
    return timerViews(timers, this.#context, await currentTime(this.#context));
  }

  async count(filter: TimerFilter = {}): Promise<number> {
    return countTimers(this.#context.store, this.#context.workerId, parseTimerFilter(filter));
  }

  async getNextTimeout(id: string): Promise<Date | null> {
    return (await this.get(id)).nextTimeout;
  }

  async getTimeRemaining(id: string): Promise<number | null> {
    return (await this.get(id)).timeRemaining;
  }

  update(id: string, changes: TimerChanges, options: TimerUpdateOptions = {}): Promise<Timer> {
    return this.#change(id, options, async (timer, editor) => {
      if (timer.declaration) throw declaredError(timer, 'Change it there, and restart the workers.');
      const { definition, paused } = mergeChanges(timer, changes, options.replace === true, editor.now);
      const checked = await checkTarget(definition, this.#context, timer.definition);
      refuseMasks(checked.parameters, checked.secretNames);
      if (checked.kind === 'job' && !startsAlike(checked, timer.definition)) {
        await this.#context.catalog.refresh(checked.target);
        checkTimerParameters(checked, this.#context.catalog);
      }
      let updated = await editor.update(timer, checked);
      if (paused !== undefined && paused !== timer.paused) updated = await editor[paused ? 'pause' : 'resume'](updated);
      return this.#loggingWarnings(this.#view(updated, editor.now));
    });
  }

  pause(id: string, options: TimerChangeOptions = {}): Promise<Timer> {
    return this.#change(id, options, async (timer, editor) => this.#view(await editor.pause(timer), editor.now));
  }

  resume(id: string, options: TimerChangeOptions = {}): Promise<Timer> {
    return this.#change(id, options, async (timer, editor) => this.#view(await editor.resume(timer), editor.now));
  }

  async cancel(id: string, options: TimerChangeOptions = {}): Promise<void> {
    // The next deploy would bring back a timer that the code still declares.
    const { store } = this.#changeOptions(options);
    const found = await this.#require(id, store);
    if (found.declaration && !found.owner) {
      const declarers = [await readDeclarations(this.#context, Date.now()), ...(await liveDeclarers(store))];
      const isDeclared = declarers.some((declarer) => declarer?.timers.some((timer) => timer.id === id));
      if (isDeclared) throw declaredError(found, 'Remove it there and restart the workers, or pause it.');
    }
    await this.#change(id, options, (timer, editor) => editor.cancel(timer));
  }

  fire(id: string, options: TimerFireOptions = {}): Promise<TimerOccurrence> {
    return this.#change(id, options, async (timer, editor) => {
      if (timer.noMoreTimeouts && timer.definition.schedules[0].held) {
        throw new TimerStateError(`The held timer "${id}" has been fired already.`);
      }
      const occurrenceId = (await editor.fire(timer, fileToFire(timer, options))).id as number;
      const query = { self: this.#context.workerId, occurrenceId, outcomes: occurrenceOutcomes, limit: 1 };
      return (await listOccurrences(editor.store, query))[0] as TimerOccurrence;
    });
  }

  async history(idOrFilter: string | HistoryFilter = {}, filter: HistoryFilter = {}): Promise<TimerOccurrence[]> {
    const { store, workerId: self } = this.#context;
    const timerId = typeof idOrFilter === 'string' ? idOrFilter : undefined;
    const timer = timerId === undefined ? undefined : await this.#requireLiveOrEnded(timerId);
    const zone = Zone.named(timer?.definition.schedules[0].timezone);
    const query = parseHistoryFilter(
      timerId === undefined ? idOrFilter : filter,
      zone,
      await currentTime(this.#context),
    );
    return listOccurrences(store, { ...query, self, timerId });
  }

  async backfill(id: string, options: BackfillOptions): Promise<BackfilledTime[]> {
    const known = ['from', 'to', 'dryRun', 'rerun', 'by', 'transaction'];
    const fields = new InputFields(options, 'The backfill', known, 'INVALID_OPTION');
    return this.#change(id, options, (timer, editor) => backfill(timer, fields, editor, this.#context.calendars));
  }

  async overdue({ grace = '1m' }: { grace?: string } = {}): Promise<OverdueTimer[]> {
    return findOverdue(this.#context, parseDuration(grace, 'grace'));
  }

  async preview(timer: string | TimingInput, options: PreviewOptions = {}): Promise<SchedulePreview> {
    const { calendars } = this.#context;
    const now = await currentTime(this.#context);
    if (typeof timer !== 'string') return previewInput(timer, options, calendars, now);
    const { definition, paused, nextTimeout } = await this.#require(timer);
    // Only the timer knows the next time of a fixed delay.
    const [first] = definition.schedules;
    if (first.fixedDelay) first.at = nextTimeout === null ? undefined : new Date(nextTimeout).toISOString();
    const preview = previewTiming(await calendars.timing(definition), options, now);
    if (paused) preview.warnings.unshift('The timer is paused, and fires at none of these times until it is resumed.');
    return preview;
  }

  async businessCalendars(): Promise<BusinessCalendarInfo[]> {
    return (await this.#context.calendars.inspect()).calendars;
  }

  observe(event: string, observer: (timer: Timeout) => unknown): () => void {
    if (typeof event !== 'string' || !isStorable(event) || typeof observer !== 'function') {
      throw new InvalidInputError('INVALID_OPTION', "observe takes an event's name and a function.");
    }
    return this.#runner.observe(event, observer);
  }

  onHeartbeat(observer: (beat: Heartbeat) => unknown, { timezone }: { timezone?: string } = {}): () => void {
    return this.#runner.minuteTicker.observe(observer, timezone);
  }

  async #change<T>(
    id: string,
    options: TimerChangeOptions,
    change: (timer: TimerRecord, editor: TimerEditor) => Promise<T>,
  ): Promise<T> {
    const { by, store } = this.#changeOptions(options);
    const result = await store.transaction(async (transaction) => {
      const timer = await this.#require(id, transaction, true);
      return change(
        timer,
        new TimerEditor(this.#context, transaction, await currentTime(this.#context, transaction), by),
      );
    });
    this.#runner.wake();
    return result;
  }

  #changeOptions({ by, transaction }: TimerChangeOptions): { by: string | null; store: Store } {
    const checked = new InputFields({ by }, 'The options', ['by'], 'INVALID_OPTION').text('by');
    return { by: checked ?? null, store: this.#context.store.joining(transaction) };
  }

  async #find(id: string, store = this.#context.store, lock = false): Promise<TimerRecord | undefined> {
    return isTimerId(id) ? findTimer(store, id, this.#context.workerId, lock) : undefined;
  }

  async #require(id: string, store?: Store, lock?: boolean): Promise<TimerRecord> {
    const timer = await this.#find(id, store, lock);
    if (!timer) throw noSuchTimer(id);
    return timer;
  }

  async #requireLiveOrEnded(id: string): Promise<TimerRecord> {
    const { store, workerId } = this.#context;
    const timer = (await this.#find(id)) ?? (isTimerId(id) ? await findEndedTimer(store, id, workerId) : undefined);
    if (!timer) throw noSuchTimer(id);
    return timer;
  }

  #loggingWarnings(timer: Timer): Timer {
    const { id, warnings = [] } = timer;
    for (const warning of warnings) this.#context.log.warn({ timer: id }, `timer "${id}": ${warning}`);
    return timer;
  }

  #view(timer: TimerRecord, now: number): Timer {
    return timerViews([timer], this.#context, now)[0] as Timer;
  }
}

function fileToFire({ id, definition }: TimerRecord, options: TimerFireOptions): string | null {
  const fields = new InputFields({ file: options.file }, 'The options', ['file'], 'INVALID_OPTION');
  const file = fields.text('file', 4096) || null;
  const pattern = fileScheduleOf(definition)?.onFile;
  if (pattern && !file) {
    throw fields.invalid(
      `The timer "${id}" runs files that match ${pattern}. Say which to run, with the option file (--file).`,
    );
  }
  if (file && !pattern) throw fields.invalid(`The timer "${id}" does not wait for files, so it takes no file.`);
  return file;
}

function noSuchTimer(id: unknown): NoSuchTimerError {
  return new NoSuchTimerError(
    `There is no timer ${shown(id)}. It may have been cancelled, or have fired for the last time.`,
  );
}

function declaredError({ id, declaration }: TimerRecord, advice: string): TimerStateError {
  return new TimerStateError(`The timer "${id}" is declared in ${declaration?.file}. ${advice}`);
}
