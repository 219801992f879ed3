import { formatDuration } from '../../model/values/duration.js';
import type { ListedFile } from './file-source.js';
import { type Candidate, type LookSpan, SettlingFiles } from './settling-files.js';

/** Beside yesterday's marker, every upload is held back for a while. One that then gets no new marker needs someone. */
const PATIENCE = 600_000;

/**
 * Whether a marker was there before a file's last bytes were, and so says nothing of them. A sender may give either file any
 * time, so the change time is used where there is one. It may be that of a later chmod, and so only limits the file's.
 */
export function precedes(marker: ListedFile, file: ListedFile): boolean {
  return (marker.changeTime ?? marker.modified) < Math.min(file.modified, file.changeTime ?? Infinity);
}

/** What is to be told once. `time` tells it from other complaints. */
export interface Complaint {
  time: number;
  message: string;
}

/** Notices the files that have long waited beside a marker which does not count for them. */
export class StaleMarkers {
  readonly #waiting = new SettlingFiles(PATIENCE);
  #told = new Set<string>();

  /** Takes all such files of one look. Gives a complaint if there is a new one, and when there may be the next. */
  review(stale: readonly Candidate[], span: LookSpan): { complaint?: Complaint; next: number } {
    const { settled, next } = this.#waiting.sort(stale, span);
    const untold = settled.filter(({ file }) => !this.#told.has(file.path));
    this.#told = new Set(settled.map(({ file }) => file.path));
    const file = untold.at(-1)?.file;
    if (!file) return { next };
    const others = untold.length > 1 ? ` and ${untold.length - 1} more` : '';
    const finding = `It has not changed for ${formatDuration(PATIENCE)}, but its marker is from before it`;
    const message = `holds back ${file.path}${others}. ${finding}. If it is whole, write the marker anew.`;
    return { complaint: { time: file.changeTime ?? file.modified, message }, next };
  }
}
