import type { VNode } from 'preact';
import { formatDistance, formatDuration, formatSeconds } from '../format/amounts.js';
import { now, useNow } from '../format/clock.js';
import { formatDay, wallTime } from '../format/zoned-time.js';
import { useObserved } from '../shell/observable.js';
import { displayZone } from '../shell/preferences.js';

interface TimeProps {
  at: string | null;
  /** The default is the zone that the user chose for the console. */
  zone?: string;
  /** By default seconds are left out. `nonzero` suits scheduled times, whose seconds were chosen. */
  seconds?: 'always' | 'nonzero';
}

export const none = <span class="muted">–</span>;

/** As in `Today 02:00 CET`. */
export function Time({ at, zone, seconds }: TimeProps): VNode {
  const chosenZone = useObserved(displayZone);
  if (!at) return none;
  const wall = wallTime(at, zone ?? chosenZone);
  const day = formatDay(wall, wallTime(now(), zone ?? chosenZone).date);
  const withSeconds = seconds === 'always' || (seconds === 'nonzero' && !wall.clock.endsWith(':00'));
  return (
    <time dateTime={at} title={`${wall.weekday} ${wall.date} ${wall.clock} ${zone ?? chosenZone}\n${at}`}>
      {day} {withSeconds ? wall.clock : wall.clock.slice(0, 5)} <span class="zone">{wall.zoneName}</span>
    </time>
  );
}

/** As in `in 2h 5m`, kept current. */
export function Distance({ to }: { to: string }): VNode {
  return <span class="number">{formatDistance(Date.parse(to) - useNow())}</span>;
}

export interface Span {
  startTime: string | null;
  endTime: string | null;
}

/** How long a run took, or has taken so far. */
export function Duration({ of: { startTime, endTime } }: { of: Span }): VNode {
  const current = useNow(startTime !== null && endTime === null);
  if (!startTime) return none;
  const start = Date.parse(startTime);
  const text = endTime ? formatDuration(Date.parse(endTime) - start) : formatSeconds((current - start) / 1000);
  return <span class="number">{text}</span>;
}
