import { randomUUID } from 'node:crypto';
import type { RateLimit } from '../../jsl/job.js';
import { exchangePermits, type PermitGrant } from '../../repository/rate-limits.js';
import type { Store } from '../../repository/store.js';
import { CallRecord } from './call-record.js';
import { PermitStock } from './permit-stock.js';

const intervals = { shortest: 20, usual: 200, idle: 500 };
const idleAfter = 5000;
const leases = { shortest: 1000, longest: 60_000 };
/** Permits expire this much sooner here than in the database, which leaves the last of them time to become a call. */
const expiryMargin = 50;

/**
 * One step's part in a limit. It takes permits in blocks that follow its demand, and reports when it used them. A permit
 * is free again one period after its call began, which is what makes the limit hold in every window.
 *
 * The database acts at some moment between a request and its answer. So a permit's expiry is counted from the request,
 * its start from the answer, and a call's age up to the request: each errs on the side of fewer calls.
 */
export class PermitLease {
  /** Whether asking again at once could bring permits. */
  isWorthAsking = true;
  readonly #holder = randomUUID();
  readonly #stock = new PermitStock();
  readonly #calls: CallRecord;
  /** What a kill loses for one period. Where that is long, it is a twentieth of the limit. */
  readonly #largestBlock: number;
  #serial = 0;
  #block = 0;
  #used = 0;
  #ranOut = false;
  #lastUse = performance.now();
  #roundTrip = 0;

  constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly limit: RateLimit,
  ) {
    this.#calls = new CallRecord(limit.period);
    this.#largestBlock = Math.ceil(limit.calls * Math.min(Math.max(3000 / limit.period, 0.05), 1));
  }

  /** How long the next exchange can wait. */
  get interval(): number {
    if (performance.now() - this.#lastUse > idleAfter) return intervals.idle;
    return Math.min(Math.max(this.limit.period / 4, intervals.shortest), intervals.usual);
  }

  get nextTime(): number | undefined {
    return this.#stock.nextTime;
  }

  take(now: number): boolean {
    if (!this.#stock.take(now)) {
      this.#ranOut = true;
      return false;
    }
    this.#used++;
    this.#lastUse = now;
    this.#calls.note();
    return true;
  }

  /** Reports the calls made, and brings the stock up or down to what is likely to be used. */
  renew(waiting: number, isHeldBack: boolean): Promise<PermitGrant> {
    this.#adjustBlock(waiting);
    const lease = Math.min(leases.shortest + 4 * this.#roundTrip, leases.longest);
    return this.#exchange(isHeldBack ? 0 : this.#block, lease);
  }

  /** Reports the last calls, and gives back all permits. */
  async leave(): Promise<void> {
    await this.#exchange(0, 0);
  }

  #adjustBlock(waiting: number): void {
    const block =
      this.#ranOut || waiting > 0
        ? Math.max(this.#block, waiting, 4 * this.#used)
        : Math.max(Math.floor(this.#block / 2), Math.ceil(1.5 * this.#used));
    this.#block = Math.min(block, this.#largestBlock);
    this.#used = 0;
    this.#ranOut = false;
  }

  /** If it fails, the next one reports the same calls. They may then count twice, which is safe. */
  async #exchange(block: number, lease: number): Promise<PermitGrant> {
    const stock = this.#stock;
    const sent = performance.now();
    const until = sent + lease - expiryMargin;
    const wallUntil = Date.now() + lease - expiryMargin;
    stock.limitTo(block, until);
    const { count } = stock;
    const { made, forget } = this.#calls.report(sent);
    const grant = await exchangePermits(this.store, {
      key: this.key,
      holder: this.#holder,
      serial: ++this.#serial,
      limit: this.limit,
      made,
      kept: count + this.#calls.beginning,
      wanted: block - count,
      lease,
      horizon: this.interval + 100,
    });
    forget();
    const received = performance.now();
    this.#roundTrip = received - sent;
    this.isWorthAsking = grant.permits.length > 0 || block === count;
    const added = grant.permits.map(({ delay, count }) => ({ from: received + delay, count }));
    stock.renew(added, until, wallUntil);
    return grant;
  }
}
