import { parseDuration } from '../model/values/duration.js';
import { InvalidInputError } from '../model/errors/errors.js';
import type { Instant } from '../model/timers/timer-schedule.js';
import { parseInstant } from '../schedule/parse-instant.js';
import { Zone } from '../schedule/zone.js';

/** A part of a runtime that acts when the clock moves. */
export interface ClockFollower {
  /** Does all that is due, and gives the next time at which anything will be. */
  settle(waitForRuns: boolean): Promise<number | null>;
}

/** How a `ManualClock` moves. */
export interface AdvanceOptions {
  /** False leaves the jobs and callbacks running, as a test of overlap or of a deadline needs. */
  waitForRuns?: boolean;
}

/** A clock for timers that moves only when a test moves it. Text without an offset is read in UTC. */
export class ManualClock {
  readonly #followers = new Set<ClockFollower>();
  #time: number;

  constructor(start: Instant = new Date()) {
    this.#time = parseInstant(start, Zone.named('UTC'), "the clock's time");
  }

  now(): Date {
    return new Date(this.#time);
  }

  /** Moves to `time`, stopping at everything that is due on the way, in order, until its runs have ended. */
  async advanceTo(time: Instant, { waitForRuns = true }: AdvanceOptions = {}): Promise<void> {
    const target = this.#later(time);
    for (;;) {
      let next = Infinity;
      for (const follower of this.#followers) next = Math.min(next, (await follower.settle(waitForRuns)) ?? Infinity);
      if (this.#time >= target) return;
      this.#time = Math.min(Math.max(next, this.#time + 1), target);
    }
  }

  /** Like `advanceTo`, by a duration such as `2h`. */
  advance(duration: string, options?: AdvanceOptions): Promise<void> {
    return this.advanceTo(new Date(this.#time + parseDuration(duration)), options);
  }

  /** Moves to `time` in one step, as if no worker had been up meanwhile, and then does what is due. */
  jumpTo(time: Instant, options?: AdvanceOptions): Promise<void> {
    this.#time = this.#later(time);
    return this.advanceTo(this.now(), options);
  }

  /** For the runtime. Gives a function that ends it. */
  follow(follower: ClockFollower): () => void {
    this.#followers.add(follower);
    return () => {
      this.#followers.delete(follower);
    };
  }

  #later(time: Instant): number {
    const target = parseInstant(time, Zone.named('UTC'), "the clock's time");
    if (target >= this.#time) return target;
    throw new InvalidInputError('INVALID_TIME', `The clock is at ${this.now().toISOString()}, and cannot move back.`);
  }
}
