import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { deserialize, serialize } from '../../model/values/serialization.js';
import type { ElementChanges } from '../../repository/executions/job-state-changes.js';

/** A key with its serialized value, or with null when it was deleted. */
type Entry = [key: string, text: string | null];

/** The stored form of what one element changed. `order` is above that of all the changes that the element could see. */
interface Changes {
  order: number;
  entries: Entry[];
}

/** Throws unless this key may be changed here. */
type Permit = (key: string) => void;

/**
 * The `job.state` of a job, of one flow of a split, or of a partition. Its elements run one at a time: each stores its
 * `changes()` with its own commits, tells what it has `saved`, and ends with `settle()`.
 */
export class JobState {
  /** The object that artifacts see. It has no prototype, since a key may come from the data and be `__proto__`. */
  readonly values = Object.create(null) as Record<string, unknown>;
  /** What is stored of the running element's changes. */
  saved: string | null = null;
  /** The serialized values as the running element found them. */
  readonly #settled = new Map<string, string>();
  /** A key stays among an element's changes when it has its old value again, since a successor must restore that too. */
  readonly #touched = new Set<string>();
  /** All that a flow has settled, for its split to pass on. */
  readonly #changed = new Map<string, string | null>();
  #order = 0;
  #ofRun: readonly ElementChanges[] = [];

  constructor(private readonly permit: Permit = () => {}) {}

  /** What the partitions of a step read. They run apart from each other, so a change could only be lost. */
  static forPartition(snapshot: string | null): JobState {
    let isFilled = false;
    const state = new JobState((key) => {
      if (!isFilled) return;
      const message = `A partition changed job.state.${key}, which partitions can only read. Send the value through a collector, and set it in the analyzer.`;
      throw fatal(new BatchRuntimeError('JOB_STATE_READ_ONLY', message));
    });
    if (snapshot !== null) state.#accept(parse(snapshot));
    isFilled = true;
    return state;
  }

  /**
   * Begins with what earlier runs left. What this run changed before an interruption waits for `replay`, so that each
   * element finds the state as it would have with no interruption.
   */
  load(history: readonly ElementChanges[]): void {
    this.#ofRun = history.filter(({ isInRun }) => isInRun);
    for (const changes of inOrder(history.filter(({ isInRun }) => !isInRun))) this.#accept(changes);
  }

  /** Puts back what an element had stored before an interruption, over any later change. False if it stored nothing. */
  replay(elementId: string): boolean {
    const stored = inOrder(this.#ofRun.filter((each) => each.elementId === elementId));
    if (stored.length > 0) {
      const order = Math.max(...stored.map((changes) => changes.order));
      this.#accept({ order, entries: stored.flatMap(({ entries }) => entries) });
    }
    return stored.length > 0;
  }

  /** The running element's changes as they are stored, or null if it has made none. Throws if they may not be. */
  changes(): string | null {
    const now = this.#serialized();
    for (const key of [...now.keys(), ...this.#settled.keys()]) {
      if (now.get(key) === this.#settled.get(key)) continue;
      this.permit(key);
      this.#touched.add(key);
    }
    return this.#stored([...this.#touched].map((key) => [key, now.get(key) ?? null]));
  }

  /** The whole state, for `forPartition`. */
  snapshot(): string | null {
    return this.#stored([...this.#serialized()]);
  }

  /** Whether the whole state is as in a `snapshot()`. */
  isStill(snapshot: string | null): boolean {
    const entries = snapshot === null ? [] : parse(snapshot).entries;
    return Object.keys(this.values).length === entries.length && entries.every(([key, text]) => this.#holds(key, text));
  }

  /** Drops all that is not saved. A value that is as it should be stays the same object. */
  goBack(): void {
    const wanted = new Map<string, string | null>(this.#settled);
    for (const [key, text] of this.saved === null ? [] : parse(this.saved).entries) wanted.set(key, text);
    for (const key of new Set([...Object.keys(this.values), ...wanted.keys()])) {
      const text = wanted.get(key) ?? null;
      if (text === null) delete this.values[key];
      else if (!this.#holds(key, text)) this.values[key] = (deserialize(text) as unknown[])[0];
    }
  }

  /** Ends the running element: the next one sees what it saved, and nothing else. */
  settle(): void {
    this.#accept(this.saved === null ? { order: 0, entries: [] } : parse(this.saved));
  }

  /** A copy for each flow of a split. A key belongs to the first flow that changes it. */
  fork(flowIds: readonly string[]): JobState[] {
    const owners = new Map<string, string>();
    return flowIds.map((flowId) => {
      const copy = new JobState((key) => {
        const owner = owners.get(key) ?? flowId;
        if (owner !== flowId) throw conflict(key, owner, flowId);
        this.permit(key);
        owners.set(key, flowId);
      });
      for (const [key, text] of this.#settled) copy.#settled.set(key, text);
      copy.#order = this.#order;
      copy.#ofRun = this.#ofRun;
      copy.goBack();
      return copy;
    });
  }

  /** Takes over what the flows of a split have settled. */
  join(copies: readonly JobState[]): void {
    for (const copy of copies) this.#accept({ order: copy.#order, entries: [...copy.#changed] });
  }

  #accept({ order, entries }: Changes): void {
    for (const [key, text] of entries) {
      this.permit(key);
      this.#changed.set(key, text);
      if (text === null) this.#settled.delete(key);
      else this.#settled.set(key, text);
    }
    this.#order = Math.max(this.#order, order);
    this.#touched.clear();
    this.saved = null;
    this.goBack();
  }

  #stored(entries: Entry[]): string | null {
    return entries.length === 0 ? null : JSON.stringify({ order: this.#order + 1, entries } satisfies Changes);
  }

  #serialized(): Map<string, string> {
    return new Map(Object.keys(this.values).map((key) => [key, this.#textOf(key)]));
  }

  /** In an array, so that null and undefined are kept too. */
  #textOf(key: string): string {
    return serialize([this.values[key]], `job.state.${key}`) as string;
  }

  #holds(key: string, text: string | null): boolean {
    try {
      return Object.hasOwn(this.values, key) && this.#textOf(key) === text;
    } catch {
      // What cannot be stored is not what was stored.
      return false;
    }
  }
}

function parse(stored: string): Changes {
  return JSON.parse(stored) as Changes;
}

function inOrder(history: readonly ElementChanges[]): Changes[] {
  return history
    .flatMap(({ jobState }) => (jobState === null ? [] : parse(jobState)))
    .sort((a, b) => a.order - b.order);
}

function conflict(key: string, owner: string, other: string): BatchRuntimeError {
  const message = `The flows "${owner}" and "${other}" of a split both changed job.state.${key}, and one change would be lost. Give each flow a key of its own, and combine them after the split.`;
  return fatal(new BatchRuntimeError('JOB_STATE_CONFLICT', message));
}
