import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { CallSite } from '../job-plan.js';

export interface Frame {
  readonly path: string;
  readonly line: number;
}

/** The files and lines of a call and of its callers, innermost first. */
export function framesOf({ stack }: CallSite): Frame[] {
  return String(stack ?? '')
    .split('\n')
    .flatMap((text) => {
      const [, place = '', line] = /^\s+at (?:.*? \()?(.+?):(\d+):\d+\)?$/.exec(text) ?? [];
      const path = place.startsWith('file:///') ? fileURLToPath(place) : place;
      return isAbsolute(path) ? { path, line: Number(line) } : [];
    });
}
