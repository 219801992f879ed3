import { createReadStream, createWriteStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';

const fingerprintOf = (rows) => `select count(*), sum(hashtextextended(o::text, 0)) from ${rows} o`;

/** The load benchmark's data: input.csv, the table `orders`, and loaded.csv with the rows that it should end up with. */
export class Orders {
  constructor(project) {
    this.project = project;
  }

  async generate(rows) {
    const select = (customer) =>
      `select n::bigint as id, ${customer} as customer, 'SKU-' || n % 9973 as product, 1 + n % 20 as quantity, ` +
      `round(n % 99991 / 100.0, 2) as amount, date '2027-01-01' + n % 365 as placed from generate_series(1, ${rows}) n`;
    const customer = `'customer ' || n % 50021`;
    this.fingerprint = await this.project.sql(
      `create table orders (id bigint primary key, customer text not null, product text not null,
         quantity integer not null, amount numeric(12, 2) not null, placed date not null)
       with (autovacuum_enabled = false)`,
      `\\copy (${select(customer)}) to input.csv csv header`,
      `\\copy (${select(`upper(${customer})`)}) to loaded.csv csv`,
      fingerprintOf(`(${select(`upper(${customer})`)})`),
    );
  }

  /** Every run starts from an empty table and just after a checkpoint, so that none pays for the one before it. */
  async empty() {
    await this.project.sql('truncate orders', 'checkpoint');
  }

  async check() {
    const found = await this.project.sql(fingerprintOf('orders'));
    if (found !== this.fingerprint) throw new Error(`Wrong rows: count|checksum is ${found}, not ${this.fingerprint}.`);
  }

  /** Writes a psql script that sends the rows as one committed COPY for each chunk. */
  async writeFloorScript(name, chunk) {
    const lines = createInterface({ input: createReadStream(this.project.path('loaded.csv')) });
    const copy = (rows) => `copy orders from stdin csv;\n${rows.join('\n')}\n\\.\n`;
    await pipeline(
      async function* () {
        const rows = [];
        for await (const line of lines) if (rows.push(line) === chunk) yield copy(rows.splice(0));
        if (rows.length > 0) yield copy(rows);
      },
      createWriteStream(this.project.path(name), { flush: true }),
    );
  }
}
