import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { ArtifactContext, Batchlet } from 'batchwright';

const products = ['Anvil,129.00', 'Bellows,34.50', 'Chisel,12.95', '"Tongs, long",21.00'];

/** Stands in for a shop's nightly export. Three of its rows are bad. */
export default class GenerateOrders implements Batchlet {
  constructor(private readonly context: ArtifactContext) {}

  async process(): Promise<void> {
    const { property } = this.context;
    const day = property.string('day');
    if (!/^\d{4}-\d\d-\d\d$/.test(day)) throw property.invalid('day', 'must be written like 2027-01-04.');
    const badRows = new Map([
      [17, `${day},17,Anvil,129.00,two`],
      [42, `${day},42,Chisel,12.95,-1`],
      [99, `${day},98,Bellows,34.50,1`], // The number of the order before it.
    ]);
    const lines = ['Day,Order No,Product,Unit Price,Quantity\n'];
    for (let order = 1, last = property.integer('orders'); order <= last; order++) {
      const row = badRows.get(order) ?? `${day},${order},${products[order % products.length]},${1 + (order % 5)}`;
      lines.push(`${row}\n`);
    }
    const path = property.string('path');
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, lines.join(''));
  }
}
