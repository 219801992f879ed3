// Writes test/promises/format-N/database.json: a small database as this release leaves it, for later ones to open.
// Run it once for each release that adds a migration, on a copy of the last format's folder. Never rewrite a released one.
import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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

async function live(url) {
  const clock = new ManualClock(new Date('2026-03-01T00:00:00Z'));
  const options = { database: url, schema: 'stored', jobsDir: `${folder}/jobs`, config: false, logger: false, clock };
  const runtime = await createRuntime({ ...options, systemProperties: { folder } });
  await runtime.start();
  await runtime.operator.waitFor(await runtime.operator.start('import', { failAt: '6', password: 'not-a-real-one' }));
  const schedule = { calendar: { hour: '2' }, timezone: 'Europe/Oslo' };
  await runtime.timers.create({ id: 'nightly', job: 'report', schedule, info: { team: 'sales' } });
  await runtime.timers.create({ id: 'hourly', job: 'report', schedule: { every: '1h', timezone: 'UTC' } });
  await runtime.timers.pause('hourly');
  await clock.advanceTo(new Date('2026-03-02T12:00:00Z'));
  await runtime.close();
}

/** Rows as JSON text, in the order in which the tables were made, which their foreign keys need. */
async function dump(client) {
  const source = migrations.map((file) => readFileSync(join('migrations', file), 'utf8')).join('');
  const tables = {};
  for (const [, name] of source.matchAll(/^create table (\w+)/gm)) {
    tables[name] = (await client.query(`select to_json(t)::text as row from stored.${name} t`)).rows.map(
      ({ row }) => row,
    );
  }
  return tables;
}

const projectDir = mkdtempSync(join(tmpdir(), 'bw-format-'));
for (const name of ['DATABASE_URL', 'BATCHWRIGHT_DATABASE_URL']) delete process.env[name];
const { embedded } = await openProject({ projectDir });
const url = await embedded.start();
const client = new pg.Client(url);
try {
  await client.connect();
  await client.query('create table loaded (n integer)');
  await live(url);
  const stored = {
    migrations: Object.fromEntries(migrations.map((file) => [file, hashOf(file)])),
    loaded: (await client.query('select n from loaded order by n')).rows.map(({ n }) => n),
    tables: await dump(client),
  };
  writeFileSync(`${folder}/database.json`, `${JSON.stringify(stored, null, 2)}\n`);
} finally {
  await client.end();
  await embedded.stop({ force: true });
  rmSync(projectDir, { recursive: true });
}
