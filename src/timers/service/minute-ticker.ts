import { InvalidInputError, messageOf } from '../../model/errors/errors.js';
import type { Log } from '../../model/log.js';
import type { Heartbeat } from '../../model/timers/timer.js';
import { shown } from '../../schedule/input-fields.js';
import { parseTimeOfDay } from '../../schedule/parse-instant.js';
import { DAY, dayOf, MINUTE } from '../../schedule/wall-time.js';
import { Zone } from '../../schedule/zone.js';
import type { ManualClock } from '../manual-clock.js';

/** The most minutes that are made up for after the event loop was blocked. After a longer gap only the last one ticks. */
const MAX_LATE_TICKS = 5;

/** Tells this process's observers of each new minute. It stores nothing, and runs only while it is observed. */
export class MinuteTicker {
  readonly #observers = new Set<{ observer: (tick: Heartbeat) => unknown; zone: Zone }>();
  #lastMinute = 0;
  #stop: (() => void) | undefined;

  constructor(
    private readonly log: Log,
    private readonly clock: ManualClock | undefined,
  ) {}

  observe(observer: (tick: Heartbeat) => unknown, timezone: string | undefined): () => void {
    const entry = { observer, zone: Zone.named(timezone) };
    this.#observers.add(entry);
    if (!this.#stop) this.#start();
    return () => {
      this.#observers.delete(entry);
      if (this.#observers.size === 0) this.close();
    };
  }

  close(): void {
    this.#stop?.();
    this.#stop = undefined;
  }

  #now(): number {
    return this.clock?.now().getTime() ?? Date.now();
  }

  #start(): void {
    this.#lastMinute = Math.floor(this.#now() / MINUTE);
    if (!this.clock) return this.#wait();
    this.#stop = this.clock.follow({
      settle: async (waitForRuns) => {
        const ticking = this.#tick();
        if (waitForRuns) await ticking;
        return (this.#lastMinute + 1) * MINUTE;
      },
    });
  }

  #wait(): void {
    const onMinute = (): void => {
      this.#wait();
      void this.#tick();
    };
    const timeout = setTimeout(onMinute, MINUTE - (Date.now() % MINUTE));
    this.#stop = () => clearTimeout(timeout);
  }

  async #tick(): Promise<void> {
    const minute = Math.floor(this.#now() / MINUTE);
    if (minute - this.#lastMinute > MAX_LATE_TICKS) this.#lastMinute = minute - 1;
    const calls: Promise<unknown>[] = [];
    while (this.#lastMinute < minute) {
      this.#lastMinute++;
      const time = this.#lastMinute * MINUTE;
      for (const { observer, zone } of [...this.#observers]) {
        const call = new Promise((resolve) => resolve(observer(tickAt(time, zone))));
        calls.push(
          call.catch((error) => this.log.error({}, `an observer of the heartbeat threw: ${messageOf(error)}`)),
        );
      }
    }
    await Promise.all(calls);
  }
}

function tickAt(time: number, zone: Zone): Heartbeat {
  const wall = zone.wallTime(time);
  const midnight = dayOf(wall) * DAY;
  const minutes = Math.floor((wall - midnight) / MINUTE);
  const isEveryMinutes = (n: number): boolean => {
    if (Number.isInteger(n) && n > 0) return minutes % n === 0;
    throw new InvalidInputError('INVALID_OPTION', `A heartbeat's interval is ${shown(n)}, but must be 1 or more.`);
  };
  return {
    time: new Date(time),
    hour: Math.floor(minutes / 60),
    minute: minutes % 60,
    isFullHour: () => isEveryMinutes(60),
    isHalfHour: () => isEveryMinutes(30),
    isQuarterHour: () => isEveryMinutes(15),
    isEveryMinutes,
    isEveryHours: (n) => isEveryMinutes(n * 60),
    isTime(text) {
      const ofDay = parseTimeOfDay(String(text));
      if (ofDay === null)
        throw new InvalidInputError('INVALID_TIME', `${shown(text)} is not a time of day like 02:30.`);
      // A time that a gap shifts past midnight belongs to the day before.
      return [midnight, midnight - DAY].some((day) => zone.instant(day + ofDay - (ofDay % MINUTE)) === time);
    },
  };
}
