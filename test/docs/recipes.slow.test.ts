import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { createTestRuntime } from 'batchwright/testing';
import pg from 'pg';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createDatabase, databaseUrl } from '../support/database.js';
import { writeFiles } from '../support/folder.js';
import { mariadbSkip, startMariadb } from '../support/mariadb-server.js';
import { freePort, skipWithout } from '../support/programs.js';
import { sftpSkip, startSftpServer } from '../support/sftp-server.js';
import { until } from '../support/until.js';
import { Terminal } from './terminal.js';

const completed = /^Status +COMPLETED$/m;

/** Follows a recipe in a new project, and gives the means to go on from where the page ends. */
async function follow(name: string, standIns?: Record<string, string>) {
  const url = await createDatabase();
  const terminal = new Terminal({ BATCHWRIGHT_DATABASE_URL: url, PSQLRC: '/dev/null' });
  await terminal.run('npx batchwright init');
  await terminal.follow(`docs/recipes/${name}.md`, standIns);

  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());

  /** The rows of the last statement, as `psql -At` prints them. */
  async function sql(text: string): Promise<string[]> {
    const asText = { getTypeParser: () => String };
    const results = [await client.query<string[]>({ text, rowMode: 'array', types: asText })].flat();
    return results.at(-1)?.rows.map((row) => row.join('|')) ?? [];
  }

  /** Calls `begin`, and resolves when a job is in the middle of writing this row. Gives the function that lets it go on. */
  async function holdAt<T>(table: string, id: number, begin: () => T): Promise<[T, () => Promise<unknown>]> {
    await sql(`
      create or replace function hold() returns trigger language plpgsql
        as 'begin perform pg_advisory_xact_lock_shared(4711); return new; end';
      create trigger hold_${id} after insert or update on ${table} for each row when (new.id = ${id})
        execute function hold();
      select pg_advisory_lock(4711)`);
    const begun = begin();
    const waiting = `select 1 from pg_locks where objid = 4711 and pg_backend_pid() = any(pg_blocking_pids(pid))`;
    await until(async () => (await sql(waiting)).length > 0, `row ${id} to be written`);
    return [begun, () => sql('select pg_advisory_unlock(4711)')];
  }

  async function killAt(table: string, id: number, line: string): Promise<void> {
    const [program, release] = await holdAt(table, id, () => terminal.start(line));
    await program.kill('SIGKILL');
    await release();
  }

  return { terminal, sql, holdAt, killAt };
}

async function startWebhook() {
  const kinds: string[] = [];
  const server = createServer((request, response) => {
    void json(request).then((body) => {
      kinds.push((body as { alert: { kind: string } }).alert.kind);
      response.end();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, kinds };
}

vi.setConfig({ testTimeout: 240_000 });

test('side-by-side loads each file once, and reports only when both are loaded', async () => {
  const { terminal, sql } = await follow('side-by-side');

  expect(await terminal.run('npx batchwright status 1')).not.toMatch(/^report/m);
  expect(await terminal.run('npx batchwright status 2')).not.toMatch(/^load-sales/m);
  expect(await terminal.run('npx batchwright start morning')).toMatch(completed);
  expect(await sql('select * from sales order by 1, 2')).toEqual(['A1|1', 'A1|2', 'B2|5']);
  expect(await sql('select * from stock order by 1')).toEqual(['A1|10', 'B2|5']);

  writeFiles(terminal.cwd, { 'sales.csv': 'sku\nA1\n' });
  expect(await terminal.run('npx batchwright start morning')).toMatch(/^load-sales +FAILED/m);
  expect(await sql('select sum(sold) from sales')).toEqual(['8']);
});

test('why-no-run finds the missed occurrence, and makes up for it', async () => {
  const { terminal } = await follow('why-no-run');

  expect(await terminal.run('npx batchwright logs 1')).toContain('Hello, Ada!');
});

describe.skipIf(skipWithout('psql'))('with psql', () => {
  test('sync-table ends with an exact copy after a kill and a restart, or a failure and a new run', async () => {
    const { terminal, sql, killAt } = await follow('sync-table');
    const copy = () => sql('select * from report_orders order by id');
    const source = () => sql('select * from orders order by id');
    expect(await copy()).toEqual(await source());

    await sql(`update orders set status = 'sent'`);
    await killAt('report_orders', 2500, 'npx batchwright start sync-orders');
    expect(await sql(`select count(*) from report_orders where status = 'sent'`)).toEqual(['2000']);
    expect(await terminal.run('npx batchwright restart 3')).toMatch(/^copy +COMPLETED +3,001 /m);
    expect(await copy()).toEqual(await source());

    await sql(`update orders set status = 'lost';
      alter table report_orders add constraint refusal check (id <> 3500 or status <> 'lost')`);
    expect(await terminal.run('npx batchwright start sync-orders')).toMatch(/^copy +FAILED +3,000 /m);
    await sql(`alter table report_orders drop constraint refusal; update orders set status = 'found' where id = 1`);
    expect(await terminal.run('npx batchwright start sync-orders')).toMatch(completed);
    expect(await copy()).toEqual(await source());

    await sql('truncate report_orders');
    await terminal.run('npx batchwright mark reset sync-orders');
    expect(await terminal.run('npx batchwright start sync-orders')).toMatch(completed);
    expect(await copy()).toEqual(await source());
  });

  test('replace-table keeps the old rows when the file is too short', async () => {
    const { terminal, sql } = await follow('replace-table');

    writeFiles(terminal.cwd, { 'prices.csv': 'sku,name,price\nA1,Anvil,1.00\n' });
    expect(await terminal.run('npx batchwright start load-prices')).toMatch(/^Status +FAILED$/m);
    expect(await sql('select sku, price from products order by sku')).toEqual(['A1|95.00', 'C3|12.00', 'D4|60.00']);
  });

  test('api-per-row gives each row its own answer, also after a kill', async () => {
    const { terminal, sql, killAt } = await follow('api-per-row', { '4100': String(await freePort()) });
    const wrong = 'select id from addresses where latitude is distinct from id / 10.0';
    expect(await sql(wrong)).toEqual(['13']);

    await sql('update addresses set latitude = null where id <= 220');
    await killAt('addresses', 210, 'npx batchwright start geocode');
    expect(await terminal.run('npx batchwright restart 2')).toMatch(completed);
    expect(await sql(wrong)).toEqual(['13']);
  });

  test('branch pays no more than was approved, also after a kill, and fails when its first step does', async () => {
    const { terminal, sql, killAt } = await follow('branch');
    expect(await sql('select id from invoices where paid_at is not null order by id')).toEqual(['1', '2', '3']);

    const unpaid = () => sql('select id from invoices where paid_at is null order by id');
    await sql('insert into invoices values (4, 4, 20000)');
    expect(await terminal.run('npx batchwright start pay batch=4')).toMatch(/^Status +STOPPED$/m);
    await sql('insert into invoices values (5, 4, 900000)');
    expect(await terminal.run('npx batchwright restart 5 limit=20000')).toMatch(/^Status +STOPPED$/m);
    expect(await unpaid()).toEqual(['4', '5']);
    await killAt('invoices', 5, 'npx batchwright restart 6 limit=920000');
    expect(await terminal.run('npx batchwright restart 7')).toMatch(completed);
    expect(await unpaid()).toEqual([]);

    await sql('drop table invoices');
    expect(await terminal.run('npx batchwright start pay batch=1')).toMatch(/^Status +FAILED$/m);
  });

  test('replay-rejects loads each order once, even when a replay is repeated', async () => {
    const { terminal, sql } = await follow('replay-rejects');

    expect(await terminal.run('npx batchwright start load-orders replay=1')).toMatch(/^Status +COMPLETED/m);
    expect(await sql('select * from orders order by id')).toEqual([
      '1|Ada|10.00',
      '2|Grace|20.00',
      '3|Ada|30.00',
      '4|Ada|40.00',
    ]);
  });

  test.skipIf(sftpSkip)(
    'partner-file loads nothing of a file that is cut short, survives a kill, and tells of a night without one',
    async () => {
      const server = await startSftpServer();
      onTestFinished(server.stop);
      const { dir } = server.folder();
      writeFiles(dir, { 'in/.keep': '' });
      const webhook = await startWebhook();
      const upload = `sh -c 'cp "$0" "$1$0.part" && mv "$1$0.part" "$1$0"'`;
      const { terminal, sql, holdAt } = await follow('partner-file', {
        'sftp://acme@sftp.partner.example?key=partner-key&hostKey=SHA256:…': server.url(),
        'https://chat.example/hooks/batch': webhook.url,
        'sftp://partner/acme/': `sftp://partner${dir}/`,
        'scp -i partner-key': upload,
        'acme@sftp.partner.example:/acme/': `${dir}/`,
        'settle="30s"': 'settle="0s" poll="100ms"',
        'retry-delay="10m"': 'retry-delay="100ms"',
      });
      const archive = () => readdirSync(join(dir, 'archive')).sort();
      expect(await sql('select * from orders order by id')).toEqual(['1|Ada|10.10', '2|Grace|20.20']);
      expect(archive()).toEqual(['orders-0104.csv']);

      const orders = Array.from({ length: 3000 }, (_, index) => `${index + 3},Shop,1.00`);
      const send = (lines: string[]) => {
        writeFiles(terminal.cwd, { 'orders-0105.csv': `id,customer,amount\n${lines.join('\n')}\n` });
        return terminal.run(`${upload} orders-0105.csv ${dir}/in/`);
      };
      await send(orders.slice(0, 2500));
      await until(() => webhook.kinds.includes('job-failed'), 'the alert');
      expect(await sql('select count(*) from orders')).toEqual(['2']);

      const [, release] = await holdAt('orders', 1500, () => send([...orders, 'TOTAL,3000,3000.00']));
      await terminal.server?.kill('SIGKILL');
      await release();
      expect(archive()).toEqual(['orders-0104.csv']);
      const worker = terminal.start('npx batchwright worker');
      await until(() => archive().includes('orders-0105.csv'), 'the file to be archived');
      expect(await sql('select count(*), sum(amount) from orders')).toEqual(['3002|3030.30']);
      await worker.kill('SIGTERM');

      vi.stubEnv('BATCHWRIGHT_SFTP_PARTNER', server.url());
      onTestFinished(() => void vi.unstubAllEnvs());
      const kit = await createTestRuntime({
        projectDir: terminal.cwd,
        database: databaseUrl,
        now: '2027-01-05T20:00Z',
      });
      onTestFinished(kit.close);
      await kit.clock.advanceTo('2027-01-06T05:59+01:00');
      expect(await kit.alerts.list()).toEqual([]);
      await kit.clock.advance('2m');
      expect(await kit.alerts.list()).toMatchObject([{ kind: 'deadline-missed', timerId: 'acme' }]);
    },
  );

  test.skipIf(mariadbSkip)(
    'other-database copies each row once and unchanged, through a kill and an outage',
    async () => {
      const mariadb = await startMariadb();
      await mariadb.sql(`create database shop; grant all on shop.* to batch@'127.0.0.1' identified by 'secret'`);
      const { terminal, sql, holdAt, killAt } = await follow('other-database', {
        ':3306': `:${mariadb.port}`,
        'mariadb --user': `mariadb --no-defaults --host=127.0.0.1 --port=${mariadb.port} --user`,
      });

      // The ids of the last rows are too close together for a double, and span several pages.
      await mariadb.sql(`use shop;
      insert into invoices values (-1, 'Åse 😀', 123456789012345678.91, '2027-03-28 02:30:00.123456'), (0, '', 0, '2027-01-01');
      insert into invoices select 9000000000000000000 + seq, 'Far', 1, '2027-01-01' from seq_1_to_2500`);
      await sql('truncate invoices');
      await killAt('invoices', 1700, 'npx batchwright start copy-invoices');
      expect(await sql('select count(*) from invoices')).toEqual(['1500']);

      const [restart, release] = await holdAt('invoices', 2700, () => terminal.start('npx batchwright restart 2'));
      await mariadb.kill();
      await release();
      expect(await restart.ended, restart.output).toBe(1);
      await mariadb.start();
      expect(await terminal.run('npx batchwright restart 3')).toMatch(completed);

      const source = await mariadb.sql(
        `select concat_ws('|', id, customer, amount, issued) from shop.invoices order by id`,
      );
      const copy = await sql(
        `select id, customer, amount, to_char(issued, 'YYYY-MM-DD HH24:MI:SS.US') from invoices order by id`,
      );
      expect(copy).toHaveLength(7502);
      expect(copy).toEqual(source.trimEnd().split('\n'));
    },
  );
});
