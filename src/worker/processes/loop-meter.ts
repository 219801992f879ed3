import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { meterHoldUpsWith } from '../../process/time-limit.js';
import { tick } from './protocol.js';
import type { VitalSigns } from './vital-signs.js';

/** The meter's own timer takes the loop at each tick, so one task that keeps it for much longer is blocking it. */
const shortestBlock = 2.5 * tick;

interface Account {
  readonly task: number;
  /** The milliseconds for which its code has blocked the event loop. */
  blocked: number;
}

/** Keeps track of whose code has the event loop of a job process, so that the right task is blamed for a block. */
export class LoopMeter {
  readonly #storage = new AsyncLocalStorage<Account>();
  #holder: Account | undefined;
  #heldSince = 0;
  #blockedInAll = 0;

  constructor(private readonly signs: VitalSigns) {}

  start(): void {
    createHook({ before: () => this.#passTo(this.#storage.getStore()) }).enable();
    setInterval(() => this.signs.noteTurn(), tick / 2);
    this.signs.noteTurn();
    meterHoldUpsWith(() => {
      const account = this.#storage.getStore();
      const blockedByOthers = (): number => this.#blockedInAll - (account?.blocked ?? 0);
      const before = blockedByOthers();
      return () => blockedByOthers() - before;
    });
  }

  /** Runs a task's code. All that it sets going is the task's too, and so is that of a task which it has started. */
  run<T>(task: number, work: () => T): T {
    const account = this.#storage.getStore() ?? { task, blocked: 0 };
    this.#passTo(account);
    return this.#storage.run(account, work);
  }

  #passTo(next: Account | undefined): void {
    const holder = this.#holder;
    if (next === holder) return;
    const now = performance.now();
    const held = now - this.#heldSince;
    if (holder && held >= shortestBlock) {
      holder.blocked += held;
      this.#blockedInAll += held;
    }
    this.#holder = next;
    this.#heldSince = now;
    this.signs.running = next?.task ?? 0;
  }
}
