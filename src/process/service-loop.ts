import { messageOf } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import { isOutage } from '../model/errors/runtime-errors.js';
import { Wakeup } from './wakeup.js';

/** A background service that repeats one pass: the start and stop contract that all of them share. */
export class ServiceLoop {
  readonly #wakeup = new Wakeup();
  #running: Promise<void> | undefined;
  #stopped = false;

  /** `pass` may give the delay before the next one. `task` goes on from "could not" in the log. */
  constructor(
    private readonly task: string,
    private readonly interval: number,
    private readonly log: Log,
    private readonly pass: () => Promise<number | void>,
  ) {}

  readonly wake = this.#wakeup.wake;

  start(): void {
    this.#running ??= this.#run();
  }

  /** Resolves when the pass under way has ended. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.wake();
    await this.#running;
  }

  async #run(): Promise<void> {
    let lastFailure: string | undefined;
    while (!this.#stopped) {
      let delay = this.interval;
      try {
        delay = (await this.pass()) ?? delay;
        lastFailure = undefined;
      } catch (error) {
        // The heartbeat reports an outage, once for all services.
        const level = isOutage(error) || messageOf(error) === lastFailure || this.#stopped ? 'debug' : 'error';
        lastFailure = messageOf(error);
        this.log[level]({}, `could not ${this.task}: ${lastFailure}`);
      }
      if (!this.#stopped) await this.#wakeup.sleep(delay);
    }
  }
}
