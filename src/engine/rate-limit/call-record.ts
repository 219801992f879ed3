/** Covers the rounding of the clocks by which others judge the limit. */
const clockMargin = 2;

/** When the calls began that the database has yet to hear of. A time here is never too early. */
export class CallRecord {
  /** Calls whose permits are taken, and which may not have begun. */
  beginning = 0;
  readonly #groups: { first: number; last: number; count: number }[] = [];

  constructor(private readonly period: number) {}

  /** The time is read when the event loop next turns, so a pause between the permit and the call does no harm. */
  note(): void {
    if (this.beginning++ === 0) setImmediate(this.#stamp);
  }

  /** The calls so far. They stay on record until `forget` is called, when the database has stored them. */
  report(now: number): { made: { age: number; count: number }[]; forget: () => void } {
    const made = this.#groups.map(({ last, count }) => ({ age: now - last - clockMargin, count }));
    // Later calls must not join a group that is on its way.
    for (const group of this.#groups) group.first = -Infinity;
    return { made, forget: () => this.#groups.splice(0, made.length) };
  }

  readonly #stamp = (): void => {
    const time = performance.now();
    const group = this.#groups.at(-1);
    if (group && time - group.first < this.period / 100) {
      group.last = time;
      group.count += this.beginning;
    } else {
      this.#groups.push({ first: time, last: time, count: this.beginning });
    }
    this.beginning = 0;
  };
}
