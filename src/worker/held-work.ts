import { RunControl } from '../engine/execution/run-control.js';
import type { ExecutionFacts } from '../repository/ownership/claims.js';
import type { OwnedWork } from '../repository/ownership/lost-work.js';

/** An execution or a partition that this process has claimed. */
export class HeldWork {
  readonly control = new RunControl();
  /** Resolves when the work has ended, or has been cut off and left to itself. */
  readonly released: Promise<void>;
  release!: () => void;
  /** Set once its end is being written, after which the watcher must not take it for cut off. */
  isEnding = false;

  constructor(
    readonly kind: OwnedWork['kind'],
    readonly id: number,
    readonly facts: ExecutionFacts,
  ) {
    this.released = new Promise((resolve) => {
      this.release = resolve;
    });
  }

  get key(): string {
    return keyOf(this);
  }
}

export function keyOf({ kind, id }: Pick<OwnedWork, 'kind' | 'id'>): string {
  return `${kind} ${id}`;
}
