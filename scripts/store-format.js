// Writes test/promises/format-N/database.json: a small database and its files as this release leaves them, for later ones to open.
// Run it once for each release that adds a migration, on a copy of the last format's folder. Never rewrite a released one.
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { createRuntime, ManualClock, openProject } from '../dist/index.js';

const migrations = readdirSync('migrations')
  .filter((file) => file.endsWith('.sql'))
  .sort();
const folder = `test/promises/format-${parseInt(migrations.at(-1), 10)}`;
const hashOf = (file) =>
  createHash('sha256')
    .update(readFileSync(join('migrations', file)))
    .digest('hex');

/** Leaves a job of each kind failed halfway, with its checkpoints, part files, staging table or mark. */
async function leaveUnfinished({ operator, timers }, client) {
  const run = async (job, parameters) => operator.waitFor(await operator.start(job, parameters));
  await client.query(`create table copied (job text, n integer); create table spread (job text, n integer);
    create table replaced as select 100 as n; create table synced (n integer);
    create table source as select generate_series(1, 2) as n`);
  await run('sync');
  await client.query('insert into source select generate_series(3, 7)');
  const copies = (await operator.getJobNames()).filter((name) => name.startsWith('copy-'));
  for (const job of [...copies, 'replace', 'sync', 'parallel']) {
    const { error } = await run(job, { failAt: '6' });
    if (!error?.message.endsWith('stored failure'))
      throw new Error(`${job} did not fail as planned: ${error?.message}`);
  }
  writeFileSync(join(work, 'first.go'), '');
  await timers.create({ id: 'arrivals', job: 'report', schedule: { onFile: `${work}/*.go`, settle: '0s' } });
}

async function live(url, client) {
  const clock = new ManualClock(new Date('2026-03-01T00:00:00Z'));
  const options = { database: url, schema: 'stored', jobsDir: `${folder}/jobs`, config: false, logger: false, clock };
  const runtime = await createRuntime({ ...options, systemProperties: { folder, work } });
  await runtime.start();
  await runtime.operator.waitFor(await runtime.operator.start('import', { failAt: '6', password: 'not-a-real-one' }));
  const schedule = { calendar: { hour: '2' }, timezone: 'Europe/Oslo' };
  await runtime.timers.create({ id: 'nightly', job: 'report', schedule, info: { team: 'sales' } });
  await runtime.timers.create({ id: 'hourly', job: 'report', schedule: { every: '1h', timezone: 'UTC' } });
  await runtime.timers.pause('hourly');
  await leaveUnfinished(runtime, client);
  await clock.advanceTo(new Date('2026-03-02T12:00:00Z'));
  await runtime.close();
}

async function rowsOf(client, table) {
  return (await client.query(`select to_json(t)::text as row from ${table} t`)).rows.map(({ row }) => row);
}

/** Rows as JSON text, in the order in which the tables were made, which their foreign keys need. */
async function dump(client) {
  const source = migrations.map((file) => readFileSync(join('migrations', file), 'utf8')).join('');
  const tables = {};
  for (const [, name] of source.matchAll(/^create table (\w+)/gm))
    tables[name] = await rowsOf(client, `stored.${name}`);
  return tables;
}

/** The tables that the jobs read and write, staging tables among them. */
async function dumpJobTables(client) {
  const { rows } = await client.query(`select relname as name, obj_description(c.oid, 'pg_class') as comment,
      string_agg(attname || ' ' || format_type(atttypid, atttypmod), ', ' order by attnum) as columns
    from pg_class c join pg_attribute on attrelid = c.oid and attnum > 0
    where relnamespace = 'public'::regnamespace and relkind = 'r' and relname <> 'loaded' group by c.oid order by 1`);
  for (const table of rows) table.rows = await rowsOf(client, table.name);
  return rows;
}

const projectDir = mkdtempSync(join(tmpdir(), 'bw-format-'));
const work = join(projectDir, 'work');
mkdirSync(work);
for (const name of ['DATABASE_URL', 'BATCHWRIGHT_DATABASE_URL']) delete process.env[name];
const { embedded } = await openProject({ projectDir });
const url = await embedded.start();
const client = new pg.Client(url);
try {
  await client.connect();
  await client.query('create table loaded (n integer)');
  await live(url, client);
  const stored = {
    migrations: Object.fromEntries(migrations.map((file) => [file, hashOf(file)])),
    loaded: (await client.query('select n from loaded order by n')).rows.map(({ n }) => n),
    tables: await dump(client),
    jobTables: await dumpJobTables(client),
    files: Object.fromEntries(readdirSync(work).map((name) => [name, readFileSync(join(work, name), 'base64')])),
  };
  writeFileSync(`${folder}/database.json`, `${JSON.stringify(stored, null, 2).replaceAll(work, '$WORK')}\n`);
} finally {
  await client.end();
  await embedded.stop({ force: true });
  rmSync(projectDir, { recursive: true });
}
