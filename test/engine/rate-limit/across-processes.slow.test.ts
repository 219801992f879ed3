import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cliProject } from '../../support/cli.js';
import { databaseUrl, query } from '../../support/database.js';
import { pgBouncerSkip, startPgBouncer } from '../../support/pgbouncer.js';
import { properties } from '../../support/runtime.js';
import { TcpProxy } from '../../support/tcp-proxy.js';
import { until } from '../../support/until.js';
import { classes } from '../job-lab.js';
import { fullestWindow } from './windows.js';

// hrtime is one clock for all processes and threads of a machine.
const artifacts = `
  import { appendFileSync } from 'node:fs';
  export class Numbers {
    n = 0;
    constructor({ job }) { this.count = Number(job.parameters.count); }
    open(checkpoint) { this.n = checkpoint ?? 0; }
    readItem() { return this.n < this.count ? ++this.n : null; }
    checkpointInfo() { return this.n; }
  }
  export class Caller {
    constructor({ job }) { this.parameters = job.parameters; }
    async processItem(n) {
      const { name = '', block, busyAt } = this.parameters;
      const time = Number(process.hrtime.bigint()) / 1e6;
      const isBusy = n === Number(busyAt) && !this.wasBusy;
      appendFileSync('calls', JSON.stringify({ time, name, isBusy }) + '\\n');
      if (isBusy) throw Object.assign(new Error('busy'), { code: (this.wasBusy = 'BUSY'), retryAfter: 3 });
      if (n === Number(block)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
      await new Promise((resolve) => setTimeout(resolve, 2));
      return n;
    }
  }
  export class Drop { writeItems() {} }`;

function limitedProject(rateLimit: string, { partitions = 0, url = databaseUrl } = {}) {
  const project = cliProject({
    env: { BATCHWRIGHT_DATABASE_URL: url },
    files: { 'jobs/artifacts.js': artifacts, calls: '' },
    jobs: {
      call: `<step id="s">${properties({ 'batchwright.rateLimit': rateLimit, 'batchwright.itemConcurrency': 4 })}
        <chunk item-count="20"><reader ref="Numbers"/><processor ref="Caller"/><writer ref="Drop"/>
          ${classes('retryable', 'code:BUSY')}${classes('no-rollback', 'code:BUSY')}</chunk>
        ${partitions ? `<partition><plan partitions="${partitions}"/></partition>` : ''}</step>`,
    },
  });
  const calls = (name?: string) =>
    readFileSync(join(project.projectDir, 'calls'), 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line) as { time: number; name: string; isBusy: boolean })
      .filter((call) => name === undefined || call.name === name);
  return {
    ...project,
    calls,
    times: (name?: string) => calls(name).map(({ time }) => time),
    start: (...parameters: string[]) => project.spawn('start', 'call', ...parameters),
    /** Waits for so many further calls. */
    async more(count: number, name?: string) {
      const before = calls(name).length;
      await until(() => calls(name).length >= before + count, `${count} more calls`);
    },
  };
}

describe('a rate limit', () => {
  test('holds over workers, job processes, threads and a foreground run', async () => {
    const project = limitedProject('60/500ms', { partitions: 3 });
    await Promise.all([project.worker(), project.worker()]);
    for (let queued = 0; queued < 2; queued++) await project.start('count=60', '--detach').ended;
    const runs = [project.start('count=60').ended, ...[1, 2].map((id) => project.run('status', id, '--wait'))];
    expect((await Promise.all(runs)).map(({ code }) => code)).toEqual([0, 0, 0]);
    expect(project.times()).toHaveLength(540);
    expect(fullestWindow(project.times(), 500)).toBeLessThanOrEqual(60);
  });

  test('of one call gives each process its turns', async () => {
    const { start, more, times } = limitedProject('1/300ms');
    const names = ['a', 'b', 'c'];
    for (const name of names) start('count=1000', `name=${name}`);
    await Promise.all(names.map((name) => more(4, name)));
    expect(fullestWindow(times(), 300)).toBe(1);
  });

  test('holds when a process is frozen, blocks its event loop or is killed, and the others go on', async () => {
    const { start, more, times } = limitedProject('40/400ms');
    start('count=100000', 'name=steady', 'block=90');
    const victim = start('count=100000', 'name=victim');
    await more(30, 'victim');
    victim.child.kill('SIGSTOP');
    await more(200, 'steady');
    victim.child.kill('SIGCONT');
    await more(50, 'victim');
    await victim.kill('SIGKILL');
    await more(120, 'steady');
    // The signal may freeze one call between its permit and its first statement.
    expect(fullestWindow(times(), 400)).toBeLessThanOrEqual(41);
  });

  test('with a long period loses at most a twentieth to a kill, and holds over the restart', async () => {
    const { start, spawn, more, times, schema } = limitedProject('400/1h');
    const first = start('count=1000', 'block=100');
    await more(100);
    await first.kill('SIGKILL');
    spawn('restart', 1, 'count=1000', 'block=0');
    await until(() => times().length >= 380, 'the rest of the limit to be used');
    await until(
      async () => (await query(`select from ${schema}.rate_limit_lease where unmet > 0 and permits = 0`)).length > 0,
    );
    expect(times().length).toBeLessThanOrEqual(400);
  });

  test('costs no round trip for each call', async () => {
    const { start, more, times, schema } = limitedProject('500/1s');
    start('count=100000');
    await more(1200);
    const [lease] = await query(`select serial from ${schema}.rate_limit_lease`);
    expect(Number(lease!.serial)).toBeLessThan(times().length / 5);
  });

  test('waits out an outage and a lost answer', async () => {
    const proxy = await TcpProxy.to(databaseUrl);
    onTestFinished(() => proxy.close());
    const { start, more, times } = limitedProject('30/300ms', { url: proxy.url });
    const run = start('count=200');
    await more(40);
    await proxy.cutAt(/[0-9a-f]{64}/, 'after');
    await more(40);
    proxy.refuse();
    await sleep(1500);
    proxy.restore();
    expect((await run.ended).code).toBe(0);
    expect(fullestWindow(times(), 300)).toBeLessThanOrEqual(30);
  });

  test.skipIf(pgBouncerSkip)('holds behind PgBouncer', async () => {
    const bouncer = await startPgBouncer(databaseUrl);
    onTestFinished(() => bouncer.stop());
    const { start, times } = limitedProject('30/300ms', { url: bouncer.url });
    const ends = await Promise.all([start('count=90').ended, start('count=90').ended]);
    expect(ends.map(({ code }) => code)).toEqual([0, 0]);
    expect(fullestWindow(times(), 300)).toBeLessThanOrEqual(30);
  });

  test('does not keep a worker that shuts down, and its successor is held to it', async () => {
    const { worker, start, times, schema } = limitedProject('5/1h');
    const first = await worker('--grace', '1h');
    start('count=10', '--detach');
    await until(() => times().length === 5);
    expect((await first.kill('SIGTERM')).code).toBe(0);
    await worker();
    await until(async () => (await query(`select from ${schema}.rate_limit_lease where unmet > 0`)).length > 0);
    expect(times()).toHaveLength(5);
  });
});

test.each(['100/1s', ''])('retryAfter holds back another process, with the limit "%s"', async (limit) => {
  const { start, more, calls, times } = limitedProject(limit);
  start('count=1000000', 'name=other');
  await more(1, 'other');
  start('count=1000000', 'name=told', 'busyAt=5');
  const { time } = await until(() => calls().find(({ isBusy }) => isBusy));
  await until(() => ['told', 'other'].every((name) => times(name).at(-1)! > time + 3000), 'both to go on');
  // A lease lasts a second, so that is the longest that the news can take.
  expect(times().filter((each) => each > time + 1500 && each < time + 3000)).toEqual([]);
});
