const cell = { turns: 0, running: 1, lastAccepted: 2 };
const closed = -1;

/** The memory that a job process's main thread shares with its watchdog, which can read it while that thread is blocked. */
export class VitalSigns {
  readonly #cells: Int32Array;

  constructor(readonly buffer = new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT)) {
    this.#cells = new Int32Array(buffer);
  }

  /** Grows for as long as the event loop turns. It is 0 until the process is ready. */
  get turns(): number {
    return Atomics.load(this.#cells, cell.turns);
  }

  noteTurn(): void {
    Atomics.add(this.#cells, cell.turns, 1);
  }

  /** The task whose code runs, or ran last. */
  get running(): number {
    return Atomics.load(this.#cells, cell.running);
  }

  set running(task: number) {
    Atomics.store(this.#cells, cell.running, task);
  }

  /** Takes a task, unless the watchdog has closed the process to new work. Then the worker gives it to another. */
  accept(task: number): boolean {
    const last = Atomics.load(this.#cells, cell.lastAccepted);
    return last !== closed && Atomics.compareExchange(this.#cells, cell.lastAccepted, last, task) === last;
  }

  /** Refuses all further tasks. Gives the last that was accepted since it was opened, or nothing if it was closed already. */
  close(): number | undefined {
    const last = Atomics.exchange(this.#cells, cell.lastAccepted, closed);
    return last === closed ? undefined : last;
  }

  /** `lastSeen` is the last task that has arrived. The worker has taken back those of them that were refused. */
  reopen(lastSeen: number): void {
    Atomics.store(this.#cells, cell.lastAccepted, lastSeen);
  }
}
