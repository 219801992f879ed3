import { browserZone, isKnownZone } from '../format/zoned-time.js';
import { Observable } from './observable.js';

/** Null where the browser forbids storage. Preferences then last as long as the page. */
function openStorage(): Storage | null {
  try {
    return window.localStorage;
  } catch (error) {
    if (error instanceof DOMException) return null;
    throw error;
  }
}

function preference(name: string, fallback: string, isValid: (value: string) => boolean): Observable<string> {
  const key = `batchwright.${name}`;
  const stored = openStorage()?.getItem(key);
  const observable = new Observable(stored && isValid(stored) ? stored : fallback);
  observable.subscribe((value) => openStorage()?.setItem(key, value));
  return observable;
}

export const themes = [
  ['system', 'Like the system'],
  ['light', 'Light'],
  ['dark', 'Dark'],
] as const;
export const theme = preference('theme', 'system', (value) => themes.some(([name]) => name === value));

/** The zone in which times are shown. */
export const displayZone = preference('zone', browserZone, isKnownZone);

/** Every zone that this browser knows, with its own and UTC first. */
export function zoneNames(): string[] {
  return [...new Set([browserZone, 'UTC', ...Intl.supportedValuesOf('timeZone')])];
}
