import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../../../src/process/package-path.js';
import { cephCredentials } from '../../../support/ceph-gateway.js';
import { cliProject } from '../../../support/cli.js';
import { databaseUrl, query, uniqueName } from '../../../support/database.js';
import { tempFolder } from '../../../support/folder.js';
import { linkPackages } from '../../../support/installed-package.js';
import { jobXml, properties } from '../../../support/runtime.js';
import { s3Skip, s3StartMs } from '../../../support/s3-server.js';
import { sftpSkip } from '../../../support/sftp-server.js';
import { until } from '../../../support/until.js';
import { sftpPassword, watchedSftpServer } from '../../../support/watched-sftp-server.js';
import { remotePlaces, s3Place, sftpPlace, sftpServerOnDemand, useEnv } from './remote-harness.js';

const rows = `id,name\n${Array.from({ length: 100 }, (_, id) => `${id},"né ${id}, x"\n`).join('')}`;

/** Signals its own process at the item that the file `signal` names, as in `SIGKILL 25`. */
const interrupt = `import { existsSync, readFileSync, writeFileSync } from 'node:fs';
export default class Interrupt {
  processItem(item) {
    const [signal, id] = existsSync('signal') ? readFileSync('signal', 'utf8').split(' ') : [];
    if (id !== item.id) return item;
    writeFileSync('signalled', '');
    if (signal === 'throw') throw new Error('It goes wrong.');
    process.kill(process.pid, signal);
    return item;
  }
}`;

const copyJob = (from: string, to: string, processor = '<processor ref="Interrupt"/>') =>
  `${properties({ 'batchwright.recovery': 'manual' })}<step id="copy"><chunk item-count="10">
    <reader ref="csvReader">${properties({ path: from })}</reader>${processor}
    <writer ref="csvWriter">${properties({ path: to, lineEnding: 'lf' })}</writer>
  </chunk></step>`;

/** Each call gives another machine: a new project folder and temporary folder, with the same repository. */
function machines(from: string, to: string) {
  const schema = uniqueName();
  return (signal = '') =>
    cliProject({
      schema,
      jobs: { copy: copyJob(from, to) },
      files: { 'jobs/Interrupt.js': interrupt, signal },
      env: { TMPDIR: tempFolder(), BATCHWRIGHT_LEASE: '2s' },
    });
}

async function everythingStored(schema: string): Promise<string> {
  const tables = await query<{ tablename: string }>(`select tablename from pg_tables where schemaname = '${schema}'`);
  const all = tables.map(({ tablename }) => `select t::text as row from "${schema}"."${tablename}" t`);
  return JSON.stringify(await query(all.join(' union all ')));
}

describe.each(remotePlaces().slice(0, 2))('a job on $name', { timeout: s3StartMs }, ({ skip, place }) => {
  const it = test.skipIf(skip);

  it('gives the same bytes when it is killed, and restarted on other machines', async () => {
    const { path, write, read, names } = await place();
    await write('in.csv', rows);
    const machine = machines(path('in.csv'), path('out.csv'));

    expect(await machine('SIGKILL 25').run('start', 'copy')).toMatchObject({ signal: 'SIGKILL' });
    expect(await machine('SIGKILL 70').run('restart', 1)).toMatchObject({ signal: 'SIGKILL' });
    expect(await names()).not.toContain('out.csv');
    const last = await machine().run('restart', 2, '--json');

    expect(last.json()).toMatchObject({ batchStatus: 'COMPLETED', warnings: [] });
    expect(last.stderr).not.toContain('Warning');
    expect([String(await read('out.csv')), await names()]).toEqual([rows, ['in.csv', 'out.csv']]);
  });

  it('is not harmed by a frozen process that wakes after its successor has finished', async () => {
    const { path, write, read, names } = await place();
    await write('in.csv', rows);
    const machine = machines(path('in.csv'), path('out.csv'));
    const [first, second] = [machine('SIGSTOP 35'), machine()];
    const frozen = first.spawn('start', 'copy');
    await until(() => existsSync(join(first.projectDir, 'signalled')));
    await until(async () => (await second.json('status', 1)).batchStatus === 'FAILED');
    expect(await second.json('restart', 1)).toMatchObject({ batchStatus: 'COMPLETED' });

    expect((await frozen.kill('SIGCONT')).code).not.toBe(0);
    expect([String(await read('out.csv')), await names()]).toEqual([rows, ['in.csv', 'out.csv']]);
  });

  it.each([
    ['abandon', '1'],
    ['purge', '--older-than', '1ms', '--force'],
  ])('leaves nothing after %s', async (...command) => {
    const { path, write, names } = await place();
    await write('in.csv', rows);
    const machine = machines(path('in.csv'), path('out.csv'));
    expect(await machine('throw 25').json('start', 'copy')).toMatchObject({ batchStatus: 'FAILED' });
    expect((await names()).length).toBeGreaterThan(1);

    expect(await machine().run(...command)).toMatchObject({ code: 0 });
    expect(await names()).toEqual(['in.csv']);
  });
});

describe.skipIf(s3Skip || sftpSkip)('a job from SFTP to S3', { timeout: s3StartMs }, () => {
  const openSsh = sftpServerOnDemand();

  test('killed within its upload, leaves no upload when it is abandoned', async () => {
    const [source, { path, names, proxy }] = [await sftpPlace(await openSsh()), await s3Place()];
    await source.write('in.csv', rows);
    const machine = machines(source.path('in.csv'), path('out.csv'));
    const running = machine().spawn('start', 'copy');
    proxy.before(/^PUT \S+partNumber=/, () => running.child.kill('SIGKILL'));
    await running.ended;
    expect(await names()).toContain('upload:out.csv');

    expect(await machine().run('abandon', 1)).toMatchObject({ code: 0 });
    expect(await names()).toEqual([]);
  });

  test('has its credentials in no log or table, whether it fails or completes', async () => {
    const [server, { path, read }] = [await watchedSftpServer(), await s3Place()];
    const machine = machines(`sftp://partner${tempFolder({ 'in.csv': rows })}/in.csv`, path('out.csv'));
    const { secretAccessKey } = cephCredentials;
    const runs = [];
    for (const [password, secret] of [
      ['wrong-4711', secretAccessKey],
      [sftpPassword, 'wrong-4711'],
      [sftpPassword, secretAccessKey],
    ]) {
      useEnv({ BATCHWRIGHT_SFTP_PARTNER: server.url(password), AWS_SECRET_ACCESS_KEY: secret });
      runs.push(await machine().run('start', 'copy', '--json', '--log-level', 'trace'));
    }

    expect(runs.map((run) => run.json().error?.code)).toEqual(['STORAGE_DENIED', 'STORAGE_DENIED', undefined]);
    expect(String(await read('out.csv'))).toBe(rows);
    const told = JSON.stringify(runs) + (await everythingStored(machine().schema));
    expect(told).toContain('refused the login');
    expect(told).not.toMatch(new RegExp(`(wrong-|rd\\+|rd%2B)4711|${secretAccessKey}`));
  });

  test.each(['esm', 'cjs'] as const)('runs in a bundle as %s, with ssh2 beside it, and then exits', async (format) => {
    const [source, target] = [await sftpPlace(await openSsh()), await s3Place()];
    await source.write('in.csv', rows);
    const application = `import { createRuntime } from ${JSON.stringify(packagePath('dist/index.js'))};
      createRuntime(JSON.parse(process.argv[2])).then(async (runtime) => {
        await runtime.start();
        const { batchStatus, error } = await runtime.operator.waitFor(await runtime.operator.start('copy'));
        await runtime.close();
        console.log(batchStatus, error?.message);
      });`;
    const job = jobXml('copy', copyJob(source.path('in.csv'), target.path('out.csv'), ''));
    const cwd = tempFolder({ 'main.js': application, 'jobs/copy.xml': job });
    const outfile = join(cwd, format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
    const options = { bundle: true, minify: true, keepNames: true, format, outfile, external: ['typescript'] };
    await build({ ...options, entryPoints: [join(cwd, 'main.js')], platform: 'node', logLevel: 'error' });
    const run = async () => {
      const args = [outfile, JSON.stringify({ database: databaseUrl, schema: uniqueName() })];
      return (await promisify(execFile)(process.execPath, args, { cwd })).stdout;
    };

    expect(await run()).toMatch(/^FAILED .*npm install ssh2$/m);
    linkPackages(cwd, ['ssh2']);
    expect(await run()).toMatch(/^COMPLETED/);
    expect(String(await target.read('out.csv'))).toBe(rows);
  });
});

test('without the clients local jobs run, and a remote path names the command that installs its own', async () => {
  const cwd = tempFolder({
    'in.csv': rows,
    'jobs/copy.xml': jobXml('copy', copyJob("#{jobParameters['from']}", 'out.csv', '')),
  });
  linkPackages(
    cwd,
    readdirSync(packagePath('node_modules')).filter((name) => name !== 'ssh2' && name !== '@aws-sdk'),
  );
  for (const part of ['bin', 'dist', 'migrations', 'package.json']) {
    cpSync(packagePath(part), join(cwd, 'installed', part), { recursive: true });
  }
  useEnv({ BATCHWRIGHT_SFTP_PARTNER: 'sftp://anna:x@127.0.0.1:1', AWS_ACCESS_KEY_ID: 'x', AWS_SECRET_ACCESS_KEY: 'x' });
  const command = ['installed/bin/batchwright.js', '--database', databaseUrl, '--schema', uniqueName(), '--json'];
  const start = async (from: string) => {
    const run = promisify(execFile)(process.execPath, [...command, 'start', 'copy', `from=${from}`], { cwd });
    return JSON.parse((await run.catch((failure) => failure)).stdout);
  };

  expect(await start('in.csv')).toMatchObject({ batchStatus: 'COMPLETED' });
  for (const [path, name] of [
    ['s3://bucket/a', '@aws-sdk/client-s3'],
    ['sftp://partner/a', 'ssh2'],
  ]) {
    const message = expect.stringContaining(`npm install ${name}`);
    expect(await start(path)).toMatchObject({ error: { code: 'MISSING_PACKAGE', message } });
  }
});
