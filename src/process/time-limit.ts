import { setLongTimeout } from './long-timeout.js';

/** Gives a function that tells for how many milliseconds other work has since blocked the caller's work. */
export type HoldUpMeter = () => () => number;

let startMeter: HoldUpMeter = () => () => 0;

/** A job process can tell whose code blocks it. Elsewhere, all time counts against a limit. */
export function meterHoldUpsWith(meter: HoldUpMeter): void {
  startMeter = meter;
}

/** Calls `action` when the calling work has had `limit` milliseconds. Gives a function that cancels it. */
export function setTimeLimit(action: () => void, limit: number): () => void {
  const heldUp = startMeter();
  let granted = 0;
  const expire = (): void => {
    const owed = heldUp() - granted;
    if (owed < 1) return action();
    granted += owed;
    cancel = setLongTimeout(expire, owed);
  };
  let cancel = setLongTimeout(expire, limit);
  return () => cancel();
}
