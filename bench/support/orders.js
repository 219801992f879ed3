import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';

const customer = `'customer ' || n % 50021`;
const fingerprintOf = (rows) => `select count(*), sum(hashtextextended(o::text, 0)) from ${rows} o`;

/** The load benchmark's data: the table `orders`, and the files that fill it with a number of rows. */
export class Orders {
  #fingerprint;

  constructor(project, rows) {
    this.project = project;
    this.rows = rows;
  }

  /** A CSV file whose customers are still to be upper-cased. */
  rawFile() {
    return this.#csvFile('raw', customer);
  }

  /** A CSV file of the rows that the table should end up with. */
  readyFile() {
    return this.#csvFile('ready', `upper(${customer})`);
  }

  /** A psql script that sends the rows as one committed COPY for each chunk. */
  async floorScript(chunk) {
    const name = `floor-${this.rows}-${chunk}.sql`;
    if (existsSync(this.project.path(name))) return name;
    const input = createReadStream(this.project.path(await this.readyFile()));
    const copy = (rows) => `copy orders from stdin csv;\n${rows.join('\n')}\n\\.\n`;
    await pipeline(
      async function* () {
        const lines = createInterface({ input })[Symbol.asyncIterator]();
        await lines.next();
        const rows = [];
        for await (const line of lines) if (rows.push(line) === chunk) yield copy(rows.splice(0));
        if (rows.length > 0) yield copy(rows);
      },
      createWriteStream(this.project.path(name), { flush: true }),
    );
    return name;
  }

  /** Every run starts from an empty table and just after a checkpoint, so that none pays for the one before it. */
  async empty() {
    await this.project.sql(
      'drop table if exists orders',
      `create table orders (id bigint primary key, customer text not null, product text not null,
         quantity integer not null, amount numeric(12, 2) not null, placed date not null)
       with (autovacuum_enabled = false)`,
      'checkpoint',
    );
  }

  /** Runs `load` on the empty table, and checks the rows that it leaves. */
  async loadedBy(load) {
    await this.empty();
    const result = await load();
    this.#fingerprint ??= await this.project.sql(fingerprintOf(`(${this.#select(`upper(${customer})`)})`));
    const found = await this.project.sql(fingerprintOf('orders'));
    if (found !== this.#fingerprint)
      throw new Error(`Wrong rows: count|checksum is ${found}, not ${this.#fingerprint}.`);
    return result;
  }

  async #csvFile(kind, customerSql) {
    const name = `${kind}-${this.rows}.csv`;
    if (existsSync(this.project.path(name))) return name;
    await this.project.sql(`\\copy (${this.#select(customerSql)}) to ${name} csv header`);
    await this.project.flush(name);
    return name;
  }

  #select(customerSql) {
    return (
      `select n::bigint as id, ${customerSql} as customer, 'SKU-' || n % 9973 as product, 1 + n % 20 as quantity, ` +
      `round(n % 99991 / 100.0, 2) as amount, date '2027-01-01' + n % 365 as placed ` +
      `from (select generate_series(1, ${this.rows}) as n) as numbers`
    );
  }
}
