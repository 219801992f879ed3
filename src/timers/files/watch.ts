import { setTimeout as sleep } from 'node:timers/promises';
import { type FileSchedule, fileScheduleOf } from '../../model/timers/file-schedule.js';
import type { Store } from '../../repository/store.js';
import {
  countWaiting,
  filesInUseSince,
  forgetFiles,
  type KnownFile,
  loadKnownFiles,
  saveKnownFiles,
  skipWaitingFiles,
} from '../../repository/timers/known-files.js';
import { raiseWatchFailure } from '../../repository/timers/timer-alerts.js';
import { lockTimer, type TimerRecord } from '../../repository/timers/timers.js';
import { endLook, type LookEnd, type WatchedTimer } from '../../repository/timers/watches.js';
import { MAX_BACKLOG } from '../firing/take-due.js';
import { TimerEditor } from '../service/timer-editor.js';
import { currentTime, manualTime, type TimerContext } from '../timer-context.js';
import type { Arrivals } from './arrival-occurrences.js';
import { absencesOf, compareFiles, type Differences, knownAs } from './compare-files.js';
import { type Candidate, SettlingFiles } from './settling-files.js';
import { type Complaint, StaleMarkers } from './stale-markers.js';
import { ListingError, pollOf, settleOf, StoreCalls } from './store-calls.js';

/** A look that finds nothing is written only this often, to show that the watch is alive. */
export const QUIET_INTERVAL = 15_000;
/** A store that is restarted should wake no one. */
const ALERT_AFTER = 30_000;
/** The pause after a look is this many times its length, so that a large folder takes a small share of the worker. */
const REST = { factor: 10, longest: 60_000 };
const LOCK_RETRY = 50;

/** What a look is to store. */
interface Findings extends Arrivals {
  known: KnownFile[];
  forgotten: string[];
  /** The paths that now hold another version than the one that arrived. */
  replaced: string[];
}

/** When to look again, in milliseconds from now. */
export interface NextLook {
  pause: number;
  /** When a look may have news though no file changes. Infinity if never. */
  due: number;
}

/**
 * This worker's looks for one timer's files. A look lists them outside any transaction, compares them with what it
 * remembers, and writes only what has changed. Once it has thrown, it may not know what is stored, and is of no use.
 */
export class Watch {
  readonly schedule: FileSchedule;
  readonly #stopped = new AbortController();
  readonly #calls: StoreCalls;
  readonly #settling: SettlingFiles;
  readonly #staleMarkers = new StaleMarkers();
  #known: Map<string, KnownFile> | undefined;
  #revision: number;
  #newSince: number | null;
  #failure: LookEnd['failure'] = null;
  #listedAt: number | undefined;
  #writtenAt = -Infinity;
  #listingTimes = [0];

  /** The worker has just taken the timer's watch. */
  constructor(
    private readonly context: TimerContext,
    private readonly timer: WatchedTimer,
  ) {
    const { watch, watchProblem, definition } = timer;
    this.schedule = fileScheduleOf(definition) as FileSchedule;
    this.#calls = new StoreCalls(context.files, this.schedule, this.#stopped.signal);
    this.#settling = new SettlingFiles(settleOf(this.schedule));
    this.#revision = watch.revision + 1;
    this.#newSince = watch.newSince;
    if (watch.failingSince !== null) this.#failure = { since: watch.failingSince, problem: watchProblem ?? '' };
  }

  /** It was stopped, or the watch has been edited or taken over. */
  get isOver(): boolean {
    return this.#stopped.signal.aborted;
  }

  stop(): void {
    this.#stopped.abort();
  }

  async look(): Promise<NextLook> {
    const now = await currentTime(this.context);
    const { start, end } = this.schedule;
    const wait = start ? Date.parse(start) - now : 0;
    if (wait > 0) return { pause: wait, due: wait };
    if (end && now > Date.parse(end)) return { pause: pollOf(this.schedule), due: Infinity };
    try {
      return await this.#look(now);
    } catch (error) {
      if (error instanceof ListingError) return this.#fail(error.message, now);
      throw error;
    }
  }

  async #look(now: number): Promise<NextLook> {
    const start = this.#uptime();
    const listed = await this.#calls.list();
    this.#listingTimes = [...this.#listingTimes.slice(-2), this.#uptime() - start];
    const known = (this.#known ??= await loadKnownFiles(this.context.store, this.timer.key));
    const differences = await compareFiles(listed, known, now);
    const candidates = await this.#calls.withMarkers(differences.fresh, known);
    const isIgnored = this.#ignoring();
    const span = { start, end: this.#uptime() };
    const wanted = candidates.filter((candidate) => !isIgnored(candidate));
    const marked = wanted.filter(({ isStale }) => !isStale);
    const stale = wanted.filter(({ isStale }) => isStale);
    const { settled, next } = this.#settling.sort(marked, span);
    const { complaint, next: nextComplaint } = this.#staleMarkers.review(stale, span);
    const findings = await this.#findings(differences, settled, candidates.filter(isIgnored), now);

    // The quickest of the last few, since one that met a stall of the machine says nothing of the folder.
    const rest = Math.min(Math.min(...this.#listingTimes) * REST.factor, REST.longest);
    const due = Math.min(next, nextComplaint) - this.#uptime();
    const pause = Math.max(Math.min(pollOf(this.schedule), due), rest);
    const hasNews = findings.known.length + findings.forgotten.length > 0;
    if (hasNews || this.#failure || now - this.#writtenAt >= QUIET_INTERVAL) await this.#save(findings, pause);
    if (complaint) await this.#complain(complaint, pause);
    if (differences.wereCopied) {
      const { id } = this.timer;
      const finding = 'finds all its known files replaced by copies, as on a new disk, and runs none of them again';
      this.context.log.warn({ timer: id }, `timer "${id}" ${finding}`);
    }
    this.#listedAt = now;
    return { pause, due };
  }

  /** Only the first look ignores files, and no known name. It may come late, so it keeps those that came after the timer. */
  #ignoring(): (candidate: Candidate) => boolean {
    const since = this.schedule.existing === 'ignore' ? this.#newSince : null;
    return ({ file }) =>
      since !== null && !this.#known?.has(file.path) && Math.floor(file.changeTime ?? file.modified) <= since;
  }

  async #findings(found: Differences, settled: Candidate[], ignored: Candidate[], now: number): Promise<Findings> {
    const { store } = this.context;
    const { key } = this.timer;
    // Beyond a full backlog, files wait in their folder, where they cost the firings nothing.
    const arrived =
      settled.length > 0 ? settled.slice(0, Math.max(0, MAX_BACKLOG - (await countWaiting(store, key)))) : [];
    const replaced = found.fresh.flatMap(({ path }) => this.#known?.get(path) ?? []);
    const superseded = replaced.filter(({ version }) => version !== null).map((file) => ({ ...file, version: null }));
    const accounted = [...ignored, ...arrived].map(({ file, marker }) => knownAs(file, marker));
    const known = [...found.touched, ...(await this.#absences(found, now)), ...superseded, ...accounted];
    return {
      files: arrived.map(({ file }) => file),
      ignored: ignored.length,
      // Of two entries for one path, the later holds.
      known: [...new Map(known.map((file) => [file.path, file])).values()],
      forgotten: found.forgotten,
      replaced: replaced.map(({ path }) => path),
    };
  }

  async #absences(found: Differences, now: number): Promise<KnownFile[]> {
    if (found.vanished.length === 0) return [];
    // What a new pattern does not match has not gone anywhere.
    if (this.#newSince !== null) return absencesOf({ ...found, livingFolders: new Set() }, new Set(), now);
    const since = this.#listedAt ?? this.timer.watch.dueTime - QUIET_INTERVAL - pollOf(this.schedule) - REST.longest;
    return absencesOf(found, await filesInUseSince(this.context.store, this.timer.key, since), now);
  }

  async #save(findings: Findings, pause: number): Promise<void> {
    const { context } = this;
    const { key, id } = this.timer;
    const isSaved = await this.#write(null, pause, async (store, timer, now) => {
      await saveKnownFiles(store, key, findings.known);
      await forgetFiles(store, key, findings.forgotten);
      // Such a run would read the new version, which gets a run of its own.
      const reason = 'a new version replaced the file before its turn';
      if (findings.replaced.length > 0) await skipWaitingFiles(store, key, findings.replaced, reason);
      if (findings.files.length + findings.ignored === 0) return;
      await new TimerEditor(context, store, now, null).arrive(timer, findings);
    });
    if (!isSaved) return;
    for (const file of findings.known) this.#known?.set(file.path, file);
    for (const path of findings.forgotten) this.#known?.delete(path);
    if (this.#failure) context.log.info({ timer: id }, `timer "${id}" can list ${this.schedule.onFile} again`);
    this.#failure = null;
    this.#newSince = null;
  }

  async #complain(complaint: Complaint, pause: number): Promise<void> {
    const { id } = this.timer;
    const message = `Timer "${id}" ${complaint.message}`;
    const raise = (store: Store, timer: TimerRecord): Promise<void> =>
      raiseWatchFailure(store, timer, complaint.time, message);
    if (await this.#write(null, pause, raise)) this.context.log.warn({ timer: id }, message);
  }

  async #fail(problem: string, began: number): Promise<NextLook> {
    const { id } = this.timer;
    const pause = pollOf(this.schedule);
    const failure = { since: this.#failure?.since ?? began, problem };
    const untilAlert = failure.since + ALERT_AFTER - (await currentTime(this.context));
    const message = `Timer "${id}" sees no file that arrives. ${problem}`;
    const isSaved = await this.#write(failure, pause, async (store, timer) => {
      if (untilAlert <= 0) await raiseWatchFailure(store, timer, failure.since, message);
    });
    if (isSaved && !this.#failure) this.context.log.warn({ timer: id }, message);
    this.#failure = failure;
    const due = untilAlert > 0 ? untilAlert : Infinity;
    return { pause: Math.min(pause, due), due };
  }

  /** Does `work` under the timer's lock, if the watch is still this worker's. Otherwise it is over. */
  async #write(
    failure: LookEnd['failure'],
    pause: number,
    work: (store: Store, timer: TimerRecord, now: number) => Promise<void>,
  ): Promise<boolean> {
    const { context } = this;
    const held = { key: this.timer.key, revision: this.#revision, self: context.workerId };
    while (!this.isOver) {
      const outcome = await context.store.transaction(async (store) => {
        // A caller's transaction may hold the lock for long, and no connection is to wait for that.
        const timer = await lockTimer(store, held.key, 'skip');
        if (!timer) return 'locked';
        const now = await currentTime(context, store);
        const end = { dueTime: now + pause + QUIET_INTERVAL, failure };
        if (timer.ended || timer.noMoreTimeouts || !(await endLook(store, held, end))) return 'lost';
        await work(store, timer, now);
        return now;
      });
      if (outcome === 'lost') this.stop();
      else if (outcome === 'locked') await sleep(LOCK_RETRY);
      else {
        this.#revision++;
        this.#writtenAt = outcome;
        return true;
      }
    }
    return false;
  }

  #uptime(): number {
    return manualTime(this.context) ?? performance.now();
  }
}
