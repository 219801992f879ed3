/** An exact sum of decimals that are written like `-1234.50`. */
export class DecimalSum {
  #units = 0n;
  /** The digits after the point that a unit stands for. */
  #scale = 0;

  add(decimal: string): void {
    const point = decimal.indexOf('.');
    const scale = point < 0 ? 0 : decimal.length - point - 1;
    if (scale > this.#scale) {
      this.#units *= 10n ** BigInt(scale - this.#scale);
      this.#scale = scale;
    }
    this.#units += BigInt(decimal.replace('.', '') + '0'.repeat(this.#scale - scale));
  }

  equals(decimal: string): boolean {
    const difference = new DecimalSum();
    difference.add(decimal);
    difference.#units = -difference.#units;
    difference.add(this.toString());
    return difference.#units === 0n;
  }

  toString(): string {
    const digits = (this.#units < 0n ? -this.#units : this.#units).toString().padStart(this.#scale + 1, '0');
    const point = digits.length - this.#scale;
    return (this.#units < 0n ? '-' : '') + digits.slice(0, point) + (this.#scale > 0 ? `.${digits.slice(point)}` : '');
  }
}
