import type { OccurrencePhase, OccurrenceRecord, OpenWork } from '../../repository/timers/firings.js';

/**
 * The occurrences that were open when a timer was locked, and those that have been added since. It is a value: a change
 * gives a new one, and an occurrence counts as changed when it is no longer the object that was loaded.
 */
export class OpenOccurrences {
  private constructor(
    private readonly all: readonly OccurrenceRecord[],
    private readonly loaded: ReadonlySet<OccurrenceRecord>,
    /** Of a long backlog only the first few are loaded. */
    readonly waitingNotLoaded: number,
    /** Whether someone has restarted the job of an occurrence that was done. It counts as busy. */
    readonly hasManualRestart: boolean,
  ) {}

  static of({ occurrences, waitingCount, hasManualRestart }: OpenWork): OpenOccurrences {
    const waitingLoaded = occurrences.filter(({ phase }) => phase === 'waiting').length;
    return new OpenOccurrences(occurrences, new Set(occurrences), waitingCount - waitingLoaded, hasManualRestart);
  }

  inPhase(...phases: OccurrencePhase[]): OccurrenceRecord[] {
    return this.all.filter(({ phase }) => phases.includes(phase));
  }

  /** Those that have begun and are not done, one that waits for its retry among them. */
  get active(): OccurrenceRecord[] {
    return this.inPhase('pending', 'running', 'ended');
  }

  get waitingCount(): number {
    return this.waitingNotLoaded + this.inPhase('waiting').length;
  }

  /** Whether none is active or waiting. */
  get isIdle(): boolean {
    return this.active.length + this.waitingCount === 0;
  }

  /** What must be saved. */
  get changed(): OccurrenceRecord[] {
    return this.all.filter((occurrence) => !this.loaded.has(occurrence));
  }

  with(added: readonly OccurrenceRecord[]): OpenOccurrences {
    return this.#holding([...this.all, ...added]);
  }

  /** `change` gives back the same object for an occurrence that it leaves as it is. */
  map(change: (occurrence: OccurrenceRecord) => OccurrenceRecord): OpenOccurrences {
    return this.#holding(this.all.map(change));
  }

  #holding(all: readonly OccurrenceRecord[]): OpenOccurrences {
    return new OpenOccurrences(all, this.loaded, this.waitingNotLoaded, this.hasManualRestart);
  }
}
