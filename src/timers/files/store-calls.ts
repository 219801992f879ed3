import type { FileSchedule } from '../../model/timers/file-schedule.js';
import { formatDuration, parseDuration } from '../../model/values/duration.js';
import { groupBy } from '../../model/values/group-by.js';
import { settlesWithin } from '../../process/wakeup.js';
import type { KnownFile } from '../../repository/timers/known-files.js';
import { reasonOf } from '../reason.js';
import { arrivalFilter, markerPathOf } from './file-names.js';
import { type FileSource, folderOf, isLocal, type ListedFile } from './file-source.js';
import type { Candidate } from './settling-files.js';
import { precedes } from './stale-markers.js';

const PATIENCE = 60_000;

/** The store has failed, as opposed to the database. */
export class ListingError extends Error {}

/** The pause between two looks. */
export function pollOf({ onFile, poll }: FileSchedule): number {
  return parseDuration(poll ?? (isLocal(onFile) ? '1s' : '10s'));
}

/** A file may have been listed before its last bytes and its marker were written, so with a marker it is seen twice. */
export function settleOf({ settle, marker }: FileSchedule): number {
  return Math.max(parseDuration(settle), marker ? 1 : 0);
}

/** How long a store may take over one listing. */
export function patienceOf(schedule: FileSchedule): number {
  return Math.max(PATIENCE, pollOf(schedule));
}

/** What one timer asks of its store. Each call ends in time, and fails only with a ListingError. */
export class StoreCalls {
  constructor(
    private readonly source: FileSource,
    private readonly schedule: FileSchedule,
    private readonly stopped: AbortSignal,
  ) {}

  async list(): Promise<ListedFile[]> {
    const canArrive = arrivalFilter(this.schedule);
    const files = await this.#ask((signal) => this.source.match(this.schedule.onFile, signal));
    // Two names that are not UTF-8 may read as one, whose versions would then arrive in turn for ever.
    return files.filter(({ path }, index) => path !== files[index - 1]?.path && canArrive(path));
  }

  /** The files that need no marker or have one. A marker that has let in one version is stale for the next. */
  async withMarkers(files: readonly ListedFile[], known: ReadonlyMap<string, KnownFile>): Promise<Candidate[]> {
    const { marker: template } = this.schedule;
    if (!template) return files.map((file) => ({ file, marker: null, isStale: false }));
    const byFolder = groupBy(files, ({ path }) => folderOf(path));
    const markers = new Map<string, ListedFile>();
    await this.#ask(async (signal) => {
      for (const [folder, inFolder] of byFolder) {
        const paths = new Set(inFolder.map(({ path }) => markerPathOf(path, template)));
        for (const marker of await this.source.find(folder, [...paths], signal)) markers.set(marker.path, marker);
      }
    });
    return files.flatMap((file) => {
      const found = markers.get(markerPathOf(file.path, template));
      if (!found) return [];
      // Without its identity, which a remount may change.
      const marker = `${found.version} ${found.changeTime}`;
      return { file, marker, isStale: marker === known.get(file.path)?.marker || precedes(found, file) };
    });
  }

  /** A store that hangs may not heed the signal, so it is not waited for. */
  async #ask<Answer>(call: (signal: AbortSignal) => Promise<Answer>): Promise<Answer> {
    const patience = patienceOf(this.schedule);
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const aborted = new Promise<never>((_, reject) => {
      controller.signal.addEventListener('abort', () => reject(new Error('the look was given up')));
    });
    this.stopped.addEventListener('abort', abort);
    try {
      this.stopped.throwIfAborted();
      const answer = Promise.race([call(controller.signal), aborted]);
      if (await settlesWithin(answer, patience)) return await answer;
      abort();
      throw new Error(`there was no answer in ${formatDuration(patience)}`);
    } catch (error) {
      throw new ListingError(`Cannot list ${this.schedule.onFile}: ${reasonOf(error)}`, { cause: error });
    } finally {
      this.stopped.removeEventListener('abort', abort);
    }
  }
}
