/** The permits in a step's hands. Times are those of `performance.now()`. */
export class PermitStock {
  /** In the order of `from`, before which a permit may not be used. */
  #blocks: { from: number; count: number }[] = [];
  #until = 0;
  /** The same moment by the wall clock, since the monotonic one stands still while a machine is suspended. */
  #wallUntil = 0;

  get count(): number {
    return this.#valid().reduce((sum, { count }) => sum + count, 0);
  }

  /** When the next permit may be used, if there is one. */
  get nextTime(): number | undefined {
    return this.#valid()[0]?.from;
  }

  take(now: number): boolean {
    const [first] = this.#valid();
    if (!first || first.from > now) return false;
    if (--first.count === 0) this.#blocks.shift();
    return true;
  }

  /** Keeps only so many, the earliest, and for no longer than `until`. */
  limitTo(count: number, until = this.#until): void {
    let room = count;
    for (const block of this.#valid()) {
      block.count = Math.min(block.count, room);
      room -= block.count;
    }
    this.#blocks = this.#blocks.filter((block) => block.count > 0);
    if (until < this.#until) this.#expireAt(until, this.#wallUntil - (this.#until - until));
  }

  /** Adds permits, and lets all last longer. Those that have expired stay so: another step may have been given them. */
  renew(added: readonly { from: number; count: number }[], until: number, wallUntil: number): void {
    this.#blocks = [...this.#valid(), ...added].sort((a, b) => a.from - b.from);
    this.#expireAt(until, wallUntil);
  }

  #expireAt(until: number, wallUntil: number): void {
    this.#until = until;
    this.#wallUntil = wallUntil;
  }

  #valid(): { from: number; count: number }[] {
    if (performance.now() >= this.#until || Date.now() >= this.#wallUntil) this.#blocks.length = 0;
    return this.#blocks;
  }
}
