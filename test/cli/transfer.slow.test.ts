import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JobExecution } from 'batchwright';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cliProject } from '../support/cli.js';
import { databaseUrl, query } from '../support/database.js';
import { columnsOf, newSchema, tablesIn, textRowsOf } from '../support/new-tables.js';
import { sftpSkip, startSftpServer } from '../support/sftp-server.js';
import { until } from '../support/until.js';

const rows = 6000;
/** Only the last record shows that the zip is text. */
const orders = `ID,Zip\n${Array.from({ length: rows }, (_, id) => `${id},${id === rows - 1 ? '0150' : id}\n`).join('')}`;

async function setUp(files: Record<string, string> = { 'in.csv': orders }) {
  const tables = await newSchema();
  const cli = cliProject({ files });
  const table = `${tables}.orders`;
  const hasWritten = (id: number) =>
    until(async () => {
      const sql = `select from ${cli.schema}.step_execution where execution_id = $1 and reader_checkpoint is not null`;
      return (await query(sql, [id]).catch(() => [])).length > 0;
    }, `execution ${id} to commit a chunk`);
  const expectAllRows = async () => {
    expect(
      await query(
        `select count(*)::int as all, count(distinct id)::int as different, min(zip collate "C") filter (where id > 0) as zip from ${table}`,
      ),
    ).toEqual([{ all: rows, different: rows, zip: '0150' }]);
    await expect.poll(() => tablesIn(tables)).toEqual(['orders']);
  };
  return { cli, tables, table, hasWritten, expectAllRows };
}

describe('import', () => {
  test('with --create survives a kill among the chunks, and another while the table is made', async () => {
    const { cli, tables, table, hasWritten, expectAllRows } = await setUp();
    const holder = new pg.Client(databaseUrl);
    await holder.connect();
    onTestFinished(() => holder.end());
    // Making the table then waits for this transaction.
    await holder.query(`begin; create table ${table} ()`);

    const first = cli.spawn('import', 'in.csv', '--table', table, '--create', '--chunk-size', 20);
    await hasWritten(1);
    await first.kill('SIGKILL');
    const second = cli.spawn('restart', 1);
    const waiting = `select from pg_stat_activity where wait_event_type = 'Lock' and query like 'create table ${table}%'`;
    await until(async () => (await query(waiting)).length > 0, 'the table to be made');
    await second.kill('SIGKILL');
    await holder.query('rollback');
    expect(await tablesIn(tables)).not.toContain('orders');

    const { code, stdout } = await cli.run('restart', 2);
    expect([code, stdout]).toEqual([
      0,
      expect.stringContaining(`create table ${table} (\n  id bigint,\n  zip text\n);`),
    ]);
    await expectAllRows();
  });

  test('with --detach is resumed by another worker, though neither has a job', async () => {
    const { cli, table, hasWritten, expectAllRows } = await setUp();
    const first = await cli.worker();
    const queued = await cli.run('import', 'in.csv', '--table', table, '--create', '--chunk-size', 20, '--detach');
    expect([queued.stdout, queued.stderr]).toEqual(['1\n', '']);
    await hasWritten(1);
    await first.kill('SIGKILL');
    await cli.worker();
    expect(await cli.json('status', 1, '--wait')).toMatchObject({ executionId: 2, batchStatus: 'COMPLETED' });
    await expectAllRows();
  });

  test('says how to answer a question, and saves only a job that has completed', async () => {
    const { cli, table } = await setUp({
      'in.csv': 'Day;Total\n03/04/2027;1,50\n',
      'next.csv': 'Day;Total\n05/04/2027;2,00\n',
    });
    const command = ['import', 'in.csv', '--table', table, '--create', '--save', 'daily'];
    const asked = await cli.run(...command);
    expect([asked.code, asked.stderr]).toEqual([
      1,
      expect.stringContaining('batchwright restart 1 writer.dateFormat='),
    ]);
    expect(existsSync(join(cli.projectDir, 'jobs'))).toBe(false);

    const answered = await cli.run(...command, '--date-format', 'dd/MM/yyyy', '--json');
    expect(answered.json()).toMatchObject({ jobName: 'daily', batchStatus: 'COMPLETED' });
    expect(answered.stderr).toContain('  day date,\n  total numeric\n');
    expect((await cli.run('start', 'daily', 'file=next.csv')).code).toBe(0);
    expect(await textRowsOf(table)).toEqual([
      ['2027-04-03', '1.50'],
      ['2027-04-05', '2.00'],
    ]);

    const saved = readFileSync(join(cli.projectDir, 'jobs/daily.xml'), 'utf8');
    for (const name of ['daily', '../daily', 'timers'])
      expect((await cli.run(...command, '--save', name)).code).toBe(2);
    expect([
      readFileSync(join(cli.projectDir, 'jobs/daily.xml'), 'utf8'),
      readdirSync(join(cli.projectDir, 'jobs')),
    ]).toEqual([saved, ['daily.xml']]);
    expect(await cli.json<JobExecution[]>('executions')).toHaveLength(3);
    expect(await columnsOf(table)).toEqual({ day: 'date', total: 'numeric' });
  });
});

test('export goes on after a kill, and its file appears only when it is whole', async () => {
  const { cli, table, hasWritten } = await setUp({});
  await query(`create table ${table} (id int primary key); insert into ${table} select generate_series(1, ${rows})`);
  const path = join(cli.projectDir, 'out.csv');
  const first = cli.spawn('export', 'out.csv', '--table', table, '--chunk-size', 20);
  await hasWritten(1);
  await first.kill('SIGKILL');
  expect(existsSync(path)).toBe(false);
  expect((await cli.run('restart', 1)).code).toBe(0);
  expect(readFileSync(path, 'utf8')).toBe(
    `id\n${Array.from({ length: rows }, (_, index) => `${index + 1}\n`).join('')}`,
  );
});

test.skipIf(sftpSkip)('export and import reach a server, and a glob on it', async () => {
  const server = await startSftpServer();
  onTestFinished(() => server.stop());
  const { path } = server.folder();
  const table = `${await newSchema()}.copy`;
  const cli = cliProject({ env: server.env });
  await cli.run(
    'export',
    path('out/1.xml.gz'),
    '--query',
    "select n, '0' || n as zip from generate_series(1, 2) n",
    '--key',
    'n',
  );
  expect((await cli.json('import', path('out/*.xml.gz'), '--table', table, '--create')).error).toBeNull();
  expect(await textRowsOf(table)).toEqual([
    ['1', '01'],
    ['2', '02'],
  ]);
});
