import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { identityOf } from '../../src/database/embedded/process-identity.js';
import { tempFolder } from '../support/folder.js';
import { until } from '../support/until.js';
import { ask, copyFolder, embeddedIn, pidFile, serverPid, sharedFixtures, startUser } from './embedded-fixtures.js';

const { project, root, copyProject } = sharedFixtures();
const hasPsql = spawnSync('psql', ['--version']).status === 0;

async function killServer(dir: string): Promise<void> {
  const pid = serverPid(dir);
  process.kill(pid, 'SIGKILL');
  await until(() => identityOf(pid) === undefined, 'the server to die');
}

describe('the server', () => {
  test('is durable whatever its configuration files say, speaks UTF-8, and is private', async () => {
    fs.appendFileSync(
      join(project, '.batchwright/postgres/data/postgresql.auto.conf'),
      "fsync=off\nsynchronous_commit=off\nlisten_addresses='localhost'\n",
    );
    const { url } = await embeddedIn(project).acquire();

    expect(await ask(url, 'select json_object_agg(name, setting) from pg_settings')).toMatchObject({
      fsync: 'on',
      synchronous_commit: 'on',
      full_page_writes: 'on',
      server_encoding: 'UTF8',
      listen_addresses: '',
      max_connections: '300',
    });
    expect(await ask(url, "select upper('é')")).toBe('É');
    const mode = (name: string): number => fs.statSync(join(project, '.batchwright', name)).mode & 0o777;
    expect(['.', 'postgres/socket', 'password'].map(mode)).toEqual([0o700, 0o700, 0o600]);
    await expect(ask(url.replace(/:\w+@/, ':wrong@'), 'select 1')).rejects.toMatchObject({ code: '28P01' });
    expect(fs.readFileSync(join(project, '.batchwright/.gitignore'), 'utf8')).toBe('*\n');
  });

  const awkwardPaths = [
    ['spaces and signs', "my 100% jöb's #1 &+?=$x"],
    ['a comma and quotes', 'a,b "c"'],
    ['more bytes than a socket allows', 'long'.repeat(40)],
  ];

  test.each(awkwardPaths)('keeps one URL in a path with %s', async (_, name) => {
    const postgres = embeddedIn(copyProject(name));
    const { url } = await postgres.status();
    await (await postgres.acquire()).release();

    expect(await postgres.start()).toBe(url);
    expect(await ask(url, 'show data_directory')).toContain(name);
  });

  test.skipIf(!hasPsql).each(awkwardPaths)('has a URL that psql takes in a path with %s', async (_, name) => {
    const url = await embeddedIn(copyProject(`psql ${name}`)).start();

    expect(execFileSync('psql', ['-XAtc', 'select 42', url], { encoding: 'utf8' })).toBe('42\n');
  });

  test('has its log cut when that grows long', async () => {
    await embeddedIn(project).acquire();
    const log = join(project, '.batchwright/postgres.log');
    fs.appendFileSync(log, 'x'.repeat(6_000_000));

    await until(() => fs.statSync(log).size < 1000, 'the log to be cut');
    expect(fs.statSync(`${log}.1`).size).toBeGreaterThan(6_000_000);
  });
});

describe('sharing', () => {
  test('stops the server when its last user leaves, and counts a second release as nothing', async () => {
    const postgres = embeddedIn(project);
    const [first, second] = await Promise.all([postgres.acquire(), embeddedIn(project).acquire()]);
    await first.release();
    await first.release();
    expect(await postgres.status()).toEqual({ running: true, pinned: false, users: 1, url: second.url });

    await second.release();
    expect(await postgres.status()).toMatchObject({ running: false, users: 0 });
    expect(fs.existsSync(pidFile(project))).toBe(false);
  });

  test('keeps a started server up until stop', async () => {
    const postgres = embeddedIn(project);
    await postgres.start();
    await (await postgres.acquire()).release();

    expect(await postgres.status()).toMatchObject({ running: true, pinned: true, users: 0 });
    expect(await postgres.stop()).toEqual({ stopped: true, users: 0 });
    expect(await postgres.stop()).toEqual({ stopped: false, users: 0 });
  });

  test('stops a server that has users only by force', async () => {
    const postgres = embeddedIn(project);
    await postgres.start();
    const lease = await postgres.acquire();

    expect(await postgres.stop()).toEqual({ stopped: false, users: 1 });
    expect(await postgres.status()).toMatchObject({ running: true, pinned: false });
    expect(await postgres.stop({ force: true })).toEqual({ stopped: true, users: 1 });
    await expect(ask(lease.url, 'select 1')).rejects.toMatchObject({ code: 'ENOENT' });
    await lease.release();
  });

  test('gives a working server to a user who arrives while the last one leaves', async () => {
    const postgres = embeddedIn(project);
    let lease = await postgres.acquire();
    for (let round = 0; round < 3; round++) {
      [, lease] = await Promise.all([lease.release(), postgres.acquire()]);
      expect(await ask(lease.url, 'select 1')).toBe(1);
    }
    await lease.release();
  });

  test('does not count a killed user', async () => {
    const postgres = embeddedIn(project);
    const lease = await postgres.acquire();
    const user = startUser(root, project);
    await user.line();
    await user.kill();
    await lease.release();

    expect(await postgres.status()).toMatchObject({ running: false, users: 0 });
  });

  test("survives its user's Ctrl-C, and stops by itself once that user is killed", async () => {
    const user = startUser(root, project);
    const url = await user.line();
    process.kill(-user.child.pid!, 'SIGINT');
    expect(await user.line()).toBe('interrupted');
    expect(await ask(url, 'select 1 from pg_sleep(0.1)')).toBe(1);

    const pid = serverPid(project);
    await user.kill();
    await until(() => identityOf(pid) === undefined, 'the server to stop');
    expect(fs.existsSync(pidFile(project))).toBe(false);
  });
});

describe('recovery', () => {
  test('brings a killed server back with all that was committed', async () => {
    const postgres = embeddedIn(project);
    const { url, release } = await postgres.acquire();
    await ask(url, 'create table kept as select 7 as n');
    await killServer(project);
    await Promise.all([postgres.ensureRunning(), postgres.ensureRunning()]);
    const pid = serverPid(project);
    await postgres.ensureRunning();

    expect(await ask(url, 'select n from kept')).toBe(7);
    expect(serverPid(project)).toBe(pid);
    await release();
  });

  test('does not start while a backend of the killed server could still write', async () => {
    const postgres = embeddedIn(project);
    const client = new pg.Client((await postgres.acquire()).url);
    const lost = once(client, 'error');
    client.on('error', () => undefined);
    await client.connect();
    const backend: number = (await client.query('select pg_backend_pid() as pid')).rows[0].pid;
    const log = join(project, '.batchwright/postgres.log');
    fs.truncateSync(log);
    process.kill(backend, 'SIGSTOP');
    await killServer(project);

    const running = postgres.ensureRunning();
    try {
      await until(() => fs.readFileSync(log, 'utf8').includes('still in use'));
    } finally {
      process.kill(backend, 'SIGKILL');
    }
    await Promise.all([running, lost]);
    expect(await postgres.status()).toMatchObject({ running: true });
  });

  test('starts despite a stale pid file whose pid was reused, and leaves that process alone', async () => {
    const postgres = embeddedIn(project);
    await postgres.start();
    await killServer(project);
    const bystander = spawn('sleep', ['60']);
    onTestFinished(() => void bystander.kill());
    const run = fs.readdirSync(join(project, '.batchwright')).find((name) => name.startsWith('run-'))!;
    for (const file of [pidFile(project), join(project, '.batchwright', run, 'server')]) {
      fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(/^\d+/, String(bystander.pid)));
    }

    expect(await ask(await postgres.start(), 'select 1')).toBe(1);
    expect(identityOf(bystander.pid!)).toBeDefined();
  });

  test('gives the copy of a running project a server of its own', async () => {
    const url = await embeddedIn(project).start();
    const copy = copyFolder(project, join(tempFolder(), 'copy'));
    const lease = await embeddedIn(copy).acquire();
    expect(await ask(lease.url, 'show data_directory')).toContain(copy);
    await lease.release();

    expect(fs.existsSync(pidFile(copy))).toBe(false);
    expect(await ask(url, 'show data_directory')).toContain(project);
  });

  test('finds the server of a project that was moved while it ran, and ends it when the project is deleted', async () => {
    const before = copyProject();
    await embeddedIn(before).start();
    const pid = serverPid(before);
    const after = `${before}-moved`;
    fs.renameSync(before, after);

    expect(await ask((await embeddedIn(after).acquire()).url, 'select 1')).toBe(1);
    expect(serverPid(after)).toBe(pid);
    fs.rmSync(after, { recursive: true });
    await until(() => identityOf(pid) === undefined, 'the server to end');
  });
});

describe('refusals', () => {
  test.each([
    ['postgres/data/PG_VERSION', '16\n', 'EMBEDDED_VERSION_MISMATCH', /Postgres 16.*Postgres 17.*pg_dump/],
    ['postgres/data/PG_VERSION', '', 'EMBEDDED_DATA_DAMAGED', /no PG_VERSION/],
    ['password', '', 'EMBEDDED_DATA_DAMAGED', /password is missing/],
    ['postgres/data/postgresql.auto.conf', 'work_mem=lots', 'EMBEDDED_START_FAILED', /work_mem/],
  ])('says what is wrong when %s holds %j, and keeps the data', async (name, text, code, message) => {
    const file = join(project, '.batchwright', name);
    const good = fs.readFileSync(file);
    const postgres = embeddedIn(project);
    fs.writeFileSync(file, text);
    try {
      await expect(postgres.acquire()).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
    } finally {
      fs.writeFileSync(file, good);
    }
    expect(await ask(await postgres.start(), 'select 1')).toBe(1);
  });

  test('names a folder that it cannot use', async () => {
    const postgres = embeddedIn(join(tempFolder({ file: '' }), 'file'));
    await expect(postgres.acquire()).rejects.toMatchObject({ code: 'EMBEDDED_FOLDER_UNUSABLE' });
  });

  test('leaves a project untouched by a stop with nothing to stop', async () => {
    const empty = tempFolder();
    expect(await embeddedIn(empty).stop()).toEqual({ stopped: false, users: 0 });
    expect(fs.readdirSync(empty)).toEqual([]);
  });
});
