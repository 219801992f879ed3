import { messageOf } from '../model/errors/errors.js';
import type { Timeout } from '../model/timers/timer.js';
import { settlesWithin } from '../process/wakeup.js';
import { deleteTimersOf, lockTimer, type TimerRecord } from '../repository/timers/timers.js';
import { Calls } from './callbacks/calls.js';
import { DeclaredTimers } from './declared/declared-timers.js';
import { FiringLoop } from './firing/firing-loop.js';
import { MinuteTicker } from './service/minute-ticker.js';
import { reviewStoredTimers } from './definition/review-stored-timers.js';
import { currentTime, type TimerContext } from './timer-context.js';
import { TimerEditor } from './service/timer-editor.js';

/** How long a shutdown waits for a database that does not answer. */
const DATABASE_PATIENCE = 3000;

/** The part of the timer service that runs in the background of a started runtime. */
export class TimerRunner {
  readonly minuteTicker: MinuteTicker;
  /** Whether there may be non-persistent timers to delete at the end. */
  hasOwnTimers = false;
  readonly #calls: Calls;
  #loop: FiringLoop | undefined;
  #declared: DeclaredTimers | undefined;

  constructor(private readonly context: TimerContext) {
    this.minuteTicker = new MinuteTicker(context.log, context.clock);
    this.#calls = new Calls(context, (timer) => this.#cancel(timer));
  }

  /** The worker must be registered by now, or others would take its calls for lost. */
  async start(): Promise<void> {
    await reviewStoredTimers(this.context);
    this.#declared = await DeclaredTimers.read(this.context);
    if (this.#declared.hasNonPersistent) this.hasOwnTimers = true;
    await this.#declared.start();
    this.#loop = new FiringLoop(this.context, this.#calls, await currentTime(this.context));
  }

  wake(): void {
    this.#loop?.wake();
  }

  observe(event: string, observer: (timer: Timeout) => unknown): () => void {
    const stop = this.#calls.observe(event, observer);
    this.wake();
    return stop;
  }

  async stop(): Promise<void> {
    const { store, workerId, log } = this.context;
    this.minuteTicker.close();
    await settlesWithin(Promise.all([this.#loop?.stop(), this.#declared?.stop()]), DATABASE_PATIENCE);
    await this.#calls.close();
    if (!this.hasOwnTimers) return;
    const deleted = deleteTimersOf(store, workerId).catch((error: unknown) =>
      log.debug({}, `left the non-persistent timers for another worker to delete: ${messageOf(error)}`),
    );
    await settlesWithin(deleted, DATABASE_PATIENCE);
  }

  /** Cuts off the calls under way. */
  hurry(): void {
    this.#calls.giveUp();
  }

  #cancel({ key, id }: TimerRecord): Promise<void> {
    const { context } = this;
    return context.store.transaction(async (store) => {
      const timer = await lockTimer(store, key, 'wait');
      const editor = new TimerEditor(context, store, await currentTime(context, store), `timer:${id}`);
      if (timer && !timer.ended) await editor.cancel(timer);
    });
  }
}
