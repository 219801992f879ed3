/** The `processItem` calls of a chunk that have begun and not ended. Only one caller waits on it at a time. */
export class CallsUnderWay<Item> {
  readonly items = new Set<Item>();
  #wake: (() => void) | undefined;

  /** `call` must not reject. */
  add(item: Item, call: Promise<unknown>): void {
    this.items.add(item);
    void call.then(() => {
      this.items.delete(item);
      this.#wake?.();
    });
  }

  async fewerThan(limit: number): Promise<void> {
    while (this.items.size >= limit) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }
}
