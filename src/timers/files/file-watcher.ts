import { type FileSchedule, fileScheduleOf } from '../../model/timers/file-schedule.js';
import { ServiceLoop } from '../../process/service-loop.js';
import { releaseWatches, takeWatch, type WatchedTimer, watchedTimers } from '../../repository/timers/watches.js';
import type { Calls } from '../callbacks/calls.js';
import type { AvailableTargets } from '../firing/available-targets.js';
import { currentTime, manualTime, type TimerContext } from '../timer-context.js';
import { patienceOf, pollOf } from './store-calls.js';
import { type NextLook, QUIET_INTERVAL, Watch } from './watch.js';

/** How often a worker sees whether a watch needs taking over. With no such timer, this only covers a lost hint. */
const INTERVAL = { watching: 2000, idle: 60_000 };

/** Shares out the timers that wait for files. Each has a loop of its own, so a slow store holds up nothing else. */
export class FileWatcher {
  readonly #loop: ServiceLoop;
  readonly #held = new Map<number, { watch: Watch; loop: ServiceLoop }>();
  readonly #unsubscribe: () => void;
  #settled: Promise<unknown> = Promise.resolve();
  #stopped = false;

  /** Under a test's clock no loop runs, and files are looked for whenever that clock stops. */
  constructor(
    private readonly context: TimerContext,
    private readonly targets: AvailableTargets,
    private readonly calls: Calls,
  ) {
    this.#loop = new ServiceLoop('watch for files', INTERVAL.watching, context.log, () => this.#takeWatches());
    this.#unsubscribe = context.changes.subscribe((change) => {
      if (change.kind === 'unknown' || (change.kind === 'timer' && change.state === 'watch-changed')) this.wake();
    });
    if (!context.clock) this.#loop.start();
  }

  wake(): void {
    this.#loop.wake();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#unsubscribe();
    await this.#loop.stop();
    const held = [...this.#held.keys()];
    await Promise.all(held.map((key) => this.#drop(key)));
    // If this fails, the others take the watches once they see that this worker has gone.
    if (held.length > 0) await releaseWatches(this.context.store, this.context.workerId).catch(() => undefined);
  }

  /** For a test's clock: looks once for each timer, and gives the next time at which a look may have news. */
  settle(): Promise<number | null> {
    const settled = this.#settled.then(() => this.#lookOnce());
    this.#settled = settled.catch(() => 'the caller handles it');
    return settled;
  }

  async #lookOnce(): Promise<number | null> {
    if ((await this.#takeWatches()) === INTERVAL.idle) return null;
    await Promise.all(this.targets.searches);
    await this.#takeWatches();
    const looks = await Promise.all([...this.#held.values()].map(({ watch }) => this.#look(watch)));
    const due = Math.min(...looks.map((look) => look.due));
    return due === Infinity ? null : (manualTime(this.context) ?? 0) + due;
  }

  /** Lets go of the watches that are no longer this worker's, and takes those that need one. Gives when to do so again. */
  async #takeWatches(): Promise<number> {
    const { store, workerId } = this.context;
    const timers = await watchedTimers(store, workerId);
    const own = new Set(timers.filter(({ watch }) => watch.workerId === workerId).map(({ key }) => key));
    for (const [key, { watch }] of this.#held) if (watch.isOver || !own.has(key)) await this.#drop(key);
    if (timers.length === 0) return INTERVAL.idle;
    const now = await currentTime(this.context);
    for (const timer of timers) {
      const isWanted = !this.#stopped && !this.#held.has(timer.key) && this.#isFree(timer, now) && this.#canFire(timer);
      if (isWanted && (await takeWatch(store, timer, workerId))) this.#hold(timer);
    }
    return INTERVAL.watching;
  }

  #isFree({ watch, definition }: WatchedTimer, now: number): boolean {
    if (watch.workerId === null || watch.workerId === this.context.workerId) return true;
    // Not before the next look is near, or the workers would try a failing server in turn with no pause.
    if (watch.offered) return now >= watch.dueTime - QUIET_INTERVAL - INTERVAL.watching;
    // A worker's lease is renewed by a thread, and so outlasts a blocked process. Its looks are then long overdue.
    return now > watch.dueTime + 3 * patienceOf(fileScheduleOf(definition) as FileSchedule);
  }

  /** A worker that lacks the target may be another project's, to which a relative path means another folder. */
  #canFire(timer: WatchedTimer): boolean {
    const { kind, target } = timer.definition;
    return kind === 'event' ? this.calls.events.includes(target) : this.targets.canFire(timer);
  }

  #hold(timer: WatchedTimer): void {
    const { context } = this;
    const watch = new Watch(context, timer);
    const pass = async (): Promise<number | undefined> => (watch.isOver ? undefined : (await this.#look(watch)).pause);
    const loop = new ServiceLoop(
      `look for the files of timer "${timer.id}"`,
      pollOf(watch.schedule),
      context.log,
      pass,
    );
    this.#held.set(timer.key, { watch, loop });
    if (!context.clock) loop.start();
  }

  /** A failed commit may have gone through all the same, so the watch is then taken anew, and read from the tables. */
  async #look(watch: Watch): Promise<NextLook> {
    try {
      return await watch.look();
    } catch (error) {
      watch.stop();
      throw error;
    }
  }

  async #drop(key: number): Promise<void> {
    const held = this.#held.get(key);
    this.#held.delete(key);
    held?.watch.stop();
    await held?.loop.stop();
  }
}
