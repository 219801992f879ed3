import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RateLimit } from '../../jsl/job.js';
import { messageOf } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { isOutage } from '../../model/errors/runtime-errors.js';
import { toError } from '../../model/errors/stored-error.js';
import { formatDuration } from '../../model/values/duration.js';
import { settlesWithin, Wakeup } from '../../process/wakeup.js';
import { deleteUnusedKeys, readHold, storeHold } from '../../repository/rate-limits.js';
import type { Store } from '../../repository/store.js';
import type { StepRun } from '../step/step-run.js';
import { PermitLease } from './permit-lease.js';
import { retryAfterOf } from './retry-after.js';
import { WaitCutShort } from './wait-cut-short.js';
import { WaitingCalls } from './waiting-calls.js';

/** How often a step with no limit looks for a hold. */
const watchInterval = 200;
const longestHold = 3_600_000;
/** How long a step that is handed over still waits for permits, in the hope of reaching its checkpoint. */
const handoverPatience = 1000;
/** The longest that an outage delays the step's beginning or end. */
const databasePatience = 2000;

/**
 * Lets a step's calls begin as its key allows. One loop keeps it in touch with the database, on the repository's pool,
 * which steps cannot use up. It polls, so it works the same behind a pooler.
 */
export class SharedLimiter {
  readonly #store: Store;
  readonly #key: string;
  readonly #lease: PermitLease | undefined;
  readonly #waiting = new WaitingCalls();
  readonly #wakeup = new Wakeup();
  readonly #warned = new Set<string>();
  readonly #unlisten: () => void;
  #loop: Promise<void> | undefined;
  /** The end of the hold, and of the one that this step has yet to store. 0 for none. */
  #heldUntil = 0;
  #holdToStore = 0;
  #hasStoredHold = false;
  #hasFailedToWatch = false;
  #isResting = false;
  #isClosed = false;
  /** Set once nothing may wait any more, to what a wait is refused with. */
  #refusal: Error | undefined;
  #isServing = false;
  #serveTimer: NodeJS.Timeout | undefined;
  #handoverTimer: NodeJS.Timeout | undefined;

  constructor(private readonly run: StepRun) {
    const { rateLimit, rateLimitKey } = run.step.settings;
    const name = rateLimitKey ?? [run.scope.facts.jobName, run.step.id];
    this.#store = run.scope.services.store;
    this.#key = createHash('sha256').update(JSON.stringify(name)).digest('hex');
    this.#lease = rateLimit && new PermitLease(this.#store, this.#key, rateLimit);
    this.#unlisten = run.control.listen(({ kind }) => {
      if (kind === 'handover') this.#handoverTimer = setTimeout(() => this.#refuse(), handoverPatience);
      else this.#refuse();
    });
  }

  /** Resolves when it is known whether the key is held back. */
  async start(): Promise<void> {
    const first = this.#sync();
    this.#loop = this.#keepInTouch(first);
    await settlesWithin(first, databasePatience);
  }

  take(signal: AbortSignal): void | Promise<void> {
    if (this.#waiting.count === 0 && this.#tryToTake()) return;
    if (this.#refusal) return Promise.reject(this.#refusal);
    this.#serveSoon();
    return this.#waiting.add(signal);
  }

  holdBack(error: unknown): void {
    const asked = retryAfterOf(error);
    if (asked === undefined || asked === 0) return;
    if (Number.isNaN(asked)) {
      const advice = 'Give it seconds, a duration such as "500ms", or a date.';
      return this.#warn(
        'RETRY_AFTER_IGNORED',
        `An error's retryAfter cannot be read, and held nothing back. ${advice}`,
      );
    }
    if (asked > longestHold) {
      const message = `An error's retryAfter is over an hour, and held calls back for one hour. A number is read as seconds.`;
      this.#warn('RETRY_AFTER_SHORTENED', message);
    }
    const hold = Math.min(asked, longestHold);
    this.#holdToStore = Math.max(this.#holdToStore, performance.now() + hold);
    this.#holdFor(hold);
    this.#wakeup.wake();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#refuse();
    this.#unlisten();
    clearTimeout(this.#serveTimer);
    clearTimeout(this.#handoverTimer);
    this.#wakeup.wake();
    await settlesWithin(this.#leave(), databasePatience);
  }

  #tryToTake(): boolean {
    if (this.#isHeldBack()) return false;
    return this.#lease?.take(performance.now()) ?? true;
  }

  #isHeldBack(): boolean {
    if (this.#heldUntil > 0 && this.#heldUntil <= performance.now()) this.#heldUntil = 0;
    return this.#heldUntil > 0;
  }

  #holdFor(milliseconds: number): void {
    const { scope, place } = this.run;
    if (milliseconds >= 1000 && !this.#isHeldBack())
      scope.services.log.info(place, `holds its calls back for ${formatDuration(milliseconds, 2)}, as retryAfter asks`);
    this.#heldUntil = Math.max(this.#heldUntil, performance.now() + milliseconds);
  }

  readonly #serveSoon = (): void => {
    if (this.#isServing) return;
    this.#isServing = true;
    setImmediate(this.#serve);
  };

  /** Admits one call for each turn of the event loop, so that a call that blocks it cannot leave others with old permits. */
  readonly #serve = (): void => {
    this.#isServing = false;
    clearTimeout(this.#serveTimer);
    if (this.#waiting.count === 0) return;
    if (this.#tryToTake()) {
      this.#waiting.admitFirst();
      return this.#serveSoon();
    }
    const nextTime = this.#heldUntil || this.#lease?.nextTime;
    if (nextTime !== undefined) this.#serveTimer = setTimeout(this.#serveSoon, nextTime - performance.now());
    else if (this.#isResting && this.#lease?.isWorthAsking) this.#wakeup.wake();
  };

  #refuse(error: Error = new WaitCutShort()): void {
    this.#refusal ??= error;
    this.#waiting.rejectAll(this.#refusal);
  }

  async #keepInTouch(first: Promise<void>): Promise<void> {
    try {
      await first;
      while (!this.#isClosed) {
        this.#isResting = true;
        this.#serveSoon();
        await this.#wakeup.sleep(this.#lease?.interval ?? watchInterval);
        this.#isResting = false;
        await this.#sync();
      }
    } catch (error) {
      // With no word from the database, no call may begin.
      this.#heldUntil = Infinity;
      this.#refuse(fatal(toError(error)));
    }
  }

  #sync(): Promise<void> {
    return this.#store.persistently(async () => {
      if (this.#isClosed) return;
      const hold = await (this.#lease ? this.#renew(this.#lease) : this.#watch());
      if (hold > 0) this.#holdFor(hold);
    });
  }

  /** A step with no limit has promised nothing that needs the database, so it goes on with the holds that it knows. */
  async #watch(): Promise<number> {
    try {
      await this.#storeHold();
      return await readHold(this.#store, this.#key);
    } catch (error) {
      if (isOutage(error)) throw error;
      if (!this.#isClosed && !this.#hasFailedToWatch)
        this.run.scope.services.log.warn(this.run.place, `cannot share holds with other steps: ${messageOf(error)}`);
      this.#hasFailedToWatch = true;
      return 0;
    }
  }

  async #renew(lease: PermitLease): Promise<number> {
    await this.#storeHold();
    const { hold, otherLimit } = await lease.renew(this.#waiting.count, this.#isHeldBack());
    if (otherLimit) {
      const message = `Another running step gives this step's key the limit ${textOf(otherLimit)}. Both limits hold for the calls of both. Give them one limit, or different keys.`;
      this.#warn('RATE_LIMITS_DIFFER', message);
    }
    return hold;
  }

  async #storeHold(): Promise<void> {
    const until = this.#holdToStore;
    const rest = until - performance.now();
    if (rest <= 0) return;
    await storeHold(this.#store, this.#key, rest);
    this.#hasStoredHold = true;
    if (this.#holdToStore === until) this.#holdToStore = 0;
  }

  /** It is tried once. Permits that are not given back expire. */
  async #leave(): Promise<void> {
    try {
      await this.#loop;
      // The last call's time is read at this turn.
      await nextTurn();
      await this.#storeHold();
      await this.#lease?.leave();
      if (this.#lease || this.#hasStoredHold) await deleteUnusedKeys(this.#store);
    } catch (error) {
      this.run.scope.services.log.debug(this.run.place, messageOf(error));
    }
  }

  #warn(code: string, message: string): void {
    if (this.#warned.has(code)) return;
    this.#warned.add(code);
    this.run.scope.warnings.add(this.run.place, code, message);
  }
}

function textOf({ calls, period }: RateLimit): string {
  return `${calls}/${formatDuration(period)}`;
}
