import { setLongTimeout } from './long-timeout.js';

/** A sleep that one loop takes and anyone can cut short. A wake-up that comes between sleeps is not lost. */
export class Wakeup {
  #woken = false;
  #interrupt: (() => void) | undefined;

  readonly wake = (): void => {
    this.#woken = true;
    this.#interrupt?.();
  };

  async sleep(milliseconds: number): Promise<void> {
    if (!this.#woken) {
      let cancel = (): void => {};
      await new Promise<void>((resolve) => {
        this.#interrupt = resolve;
        cancel = setLongTimeout(resolve, milliseconds);
      });
      cancel();
    }
    this.#woken = false;
    this.#interrupt = undefined;
  }
}

/** Waits for a promise, but no longer than the limit. Tells whether it settled. */
export async function settlesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  const wakeup = new Wakeup();
  let settled = false;
  const done = (): void => {
    settled = true;
    wakeup.wake();
  };
  promise.then(done, done);
  await wakeup.sleep(milliseconds);
  return settled;
}
