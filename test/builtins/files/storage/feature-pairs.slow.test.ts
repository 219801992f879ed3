import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { cliProject } from '../../../support/cli.js';
import { query } from '../../../support/database.js';
import { properties } from '../../../support/runtime.js';
import { s3Skip, s3StartMs } from '../../../support/s3-server.js';
import { sftpSkip } from '../../../support/sftp-server.js';
import { until } from '../../../support/until.js';
import { apiServer, records } from '../../http/api-server.js';
import { createTable } from '../../postgres/tables.js';
import { chunk, element, StepRunner, type Properties } from '../../step-runner.js';
import { scratchFile, writeAll } from '../artifact-harness.js';
import { files, s3Place, sftpPlace, sftpServerOnDemand } from './remote-harness.js';

const openSsh = sftpServerOnDemand();
const steps = new StepRunner();

/** Kills its process the first time that it is given the id 25. */
const killOnce = `import { existsSync, writeFileSync } from 'node:fs';
export default class KillOnce {
  processItem(item) {
    if (String(item.id) !== '25' || existsSync('killed')) return item;
    writeFileSync('killed', '');
    process.kill(process.pid, 'SIGKILL');
  }
}`;

/** A project whose job `load` is killed once, and is left for the test to restart. */
function killedProject(reader: string, writer: string, { partition = '', then = '' } = {}) {
  const step = chunk(10, reader, element('processor', 'KillOnce'), writer) + partition;
  const load = `${properties({ 'batchwright.recovery': 'manual' })}
    <step id="load" ${then && 'next="then"'}>${step}</step>${then && `<step id="then">${then}</step>`}`;
  return cliProject({ jobs: { load }, files: { 'jobs/KillOnce.js': killOnce }, env: { BATCHWRIGHT_LEASE: '2s' } });
}

const csvOf = (ids: { id: number }[]) => `id\n${ids.map(({ id }) => `${id}\n`).join('')}`;
const idsIn = (table: string) => query(`select id from ${table} order by id`);
const into = (table: string, more?: Properties) => element('writer', 'postgresWriter', { table, ...more });

describe.skipIf(sftpSkip)('on SFTP', () => {
  test('a workbook with a trailer is loaded once across a kill, and not from a shorter one in its place', async () => {
    const { path, write } = await sftpPlace(await openSsh());
    const workbookOf = async (count: number) => {
      const rows = [...records(count).map(({ id }) => ({ id, amount: 2 })), { id: 40, amount: 80 }];
      return readFileSync(await writeAll('xlsxWriter', [rows], { path: scratchFile(undefined, 'a.xlsx') }));
    };
    const table = await createTable('id int, amount int');
    const proof = { trailerCount: 1, trailerSum: 'amount:2', ifChanged: 'continue' };
    const project = killedProject(element('reader', 'xlsxReader', { path: path('a.xlsx'), ...proof }), into(table));
    await write('a.xlsx', await workbookOf(40));
    expect(await project.run('start', 'load')).toMatchObject({ signal: 'SIGKILL' });

    await write('a.xlsx', await workbookOf(39));
    expect(await project.json('restart', 1)).toMatchObject({ error: { code: 'TRAILER_MISMATCH' } });
    await write('a.xlsx', await workbookOf(40));
    expect(await project.json('restart', 2)).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(await idsIn(table)).toEqual(records(40));
  });

  test('a timer leaves an upload that is resumed after a kill to a run of its own, which archives it', async () => {
    const { dir, path, write, names } = await sftpPlace(await openSsh());
    const table = await createTable('id int');
    const file = "#{jobParameters['file']}";
    const project = killedProject(element('reader', 'csvReader', { path: file }), into(table, { mode: 'replace' }), {
      then: element('batchlet', 'moveBatchlet', { source: file, target: path('done/') }),
    });
    const [stalled, whole] = [csvOf(records(30)), csvOf(records(50))];
    await write('in/a.csv', stalled);
    const schedule = ['--on-file', path('in/*.csv'), '--settle', '0s', '--poll', '100ms'];
    expect(await project.run('timer', 'add', 'inbox', '--job', 'load', ...schedule)).toMatchObject({ code: 0 });
    const first = project.spawn('worker');
    await until(() => existsSync(join(project.projectDir, 'killed')));
    await first.kill('SIGKILL');

    appendFileSync(join(dir, 'in/a.csv'), whole.slice(stalled.length));
    expect(await project.json('restart', 1)).toMatchObject({ error: { code: 'FILE_CHANGED' } });
    expect([await idsIn(table), await names()]).toEqual([[], ['in/a.csv']]);
    const second = project.spawn('worker');
    await until(async () => (await names()).join() === 'done/a.csv');
    await second.kill();
    expect(await idsIn(table)).toEqual(records(50));
  });
});

describe.skipIf(s3Skip)('on S3', { timeout: s3StartMs }, () => {
  test('partitions write a gzip file each across a kill, and refuse an input that was replaced meanwhile', async () => {
    const { path, write, read, names } = await s3Place();
    const inputs = { 'a b': csvOf(records(20)), 'c+d': csvOf(records(40)), e: csvOf(records(5)) };
    for (const [name, text] of Object.entries(inputs)) await write(`in/${name}.csv.gz`, gzipSync(text));
    const project = killedProject(
      element('reader', 'csvReader', { path: "#{partitionPlan['path']}" }),
      element('writer', 'csvWriter', { path: path("out/#{partitionPlan['name']}.csv.gz") }),
      {
        partition: `<partition>${element('mapper', 'filesMapper', { path: path('in/*.gz'), threads: 1 })}</partition>`,
      },
    );
    expect(await project.run('start', 'load')).toMatchObject({ signal: 'SIGKILL' });

    await write('in/c+d.csv.gz', gzipSync(csvOf(records(41))));
    await write('in/b.csv.gz', gzipSync(csvOf(records(1))));
    expect(await project.json('restart', 1)).toMatchObject({ error: { code: 'FILE_CHANGED' } });
    await write('in/c+d.csv.gz', gzipSync(inputs['c+d']));
    expect(await project.json('restart', 2)).toMatchObject({ batchStatus: 'COMPLETED' });
    const outputs = (await names()).filter((name) => !name.startsWith('in/'));
    expect(outputs).toEqual(Object.keys(inputs).map((name) => `out/${name}.csv.gz`));
    expect(await Promise.all(outputs.map(async (name) => String(gunzipSync(await read(name)))))).toEqual(
      Object.values(inputs),
    );
  });

  test('a folder gives each of its objects, whatever is in their keys', async () => {
    const { path, write } = await s3Place();
    const keys = [
      '/a',
      ' b ',
      'c\rd',
      'c\nd',
      'e\x01',
      'f&amp;<',
      'g%20+',
      'h//i',
      'j\\k',
      '007',
      'l\u2028m',
      'n\to/p',
    ];
    for (const key of keys) await write(`in/${key}`, key);
    const found = (await files.find(path('in/'))).files;
    expect(found.map((file) => file.path)).toEqual(keys.toSorted().map((key) => path(`in/${key}`)));
    expect(await Promise.all(found.map(async (file) => String(await files.bytes(file))))).toEqual(keys.toSorted());
  });
});

test('a table keeps its rows when the API that is to replace them ends early', async () => {
  const table = await createTable('id int', 'insert into $table values (0)');
  let isWhole = false;
  const { url } = await apiServer(({ get }) => {
    const page = get('page', 1);
    const data = records(9).slice(page * 3 - 3, page * 3);
    return { body: page === 3 && !isWhole ? { data: [] } : { data, total_pages: 3 } };
  });
  const reader = element('reader', 'httpReader', { url: `${url}?page=1`, pointer: '/data', pageParameter: 'page' });
  const failed = await steps.run(chunk(2, reader, into(table, { mode: 'replace' })));
  expect([failed.error?.code, await idsIn(table)]).toEqual(['MORE_PAGES', [{ id: 0 }]]);

  isWhole = true;
  expect([(await steps.restart(failed)).batchStatus, await idsIn(table)]).toEqual(['COMPLETED', records(9)]);
});
