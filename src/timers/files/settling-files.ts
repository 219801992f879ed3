import { type ListedFile, stateOf } from './file-source.js';

/** A new file or version that has its marker, if it needs one. */
export interface Candidate {
  file: ListedFile;
  /** The state of its marker. */
  marker: string | null;
  /** That marker is from before this version. */
  isStale: boolean;
}

/** When a look began and ended, on a clock of this process that is never set. */
export interface LookSpan {
  start: number;
  end: number;
}

/** Times how long files have stayed the same. It goes by this worker's own looks, and by no time that a store gives. */
export class SettlingFiles {
  #unchanged = new Map<string, { state: string; since: number }>();
  readonly #settle: number;

  constructor(settle: number) {
    this.#settle = settle;
  }

  /** Takes all the candidates of one look. Gives those that have settled, oldest first, and when the next one may have. */
  sort(candidates: readonly Candidate[], { start, end }: LookSpan): { settled: Candidate[]; next: number } {
    const earlier = this.#unchanged;
    const settled: Candidate[] = [];
    let next = Infinity;
    this.#unchanged = new Map();
    for (const candidate of candidates) {
      const { file, marker } = candidate;
      const state = `${stateOf(file)} ${marker}`;
      const before = earlier.get(file.path);
      const seen = before?.state === state ? before : { state, since: end };
      this.#unchanged.set(file.path, seen);
      if (this.#settle === 0 || start - seen.since >= this.#settle) settled.push(candidate);
      else next = Math.min(next, seen.since + this.#settle);
    }
    // The sort is stable, so files with one time stay in the order of their paths.
    return { settled: settled.sort((a, b) => a.file.modified - b.file.modified), next };
  }
}
