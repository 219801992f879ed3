import { useEffect, useState } from 'preact/hooks';

/** The Date header has whole seconds, so a smaller difference says nothing. */
const noticeableSkew = 3000;
let skew = 0;

/** Follows the server's clock, so that a browser whose own is wrong still shows true ages and countdowns. */
export function adjustClock(dateHeader: string | null): void {
  const difference = Date.parse(dateHeader ?? '') - Date.now();
  if (!Number.isNaN(difference)) skew = Math.abs(difference) > noticeableSkew ? difference : 0;
}

/** The server's time, in milliseconds. */
export function now(): number {
  return Date.now() + skew;
}

/** The server's time. The component renders again each second while `ticking`. */
export function useNow(ticking = true): number {
  const [, setTick] = useState(0);
  useEffect(() => {
    if (!ticking) return undefined;
    const interval = setInterval(() => {
      if (!document.hidden) setTick((tick) => tick + 1);
    }, 1000);
    return () => clearInterval(interval);
  }, [ticking]);
  return now();
}
