import type { LogEntry, RejectedRecord } from 'batchwright';
import { expect, test } from 'vitest';
import { cliProject } from '../support/cli.js';
import { batchlet, step } from './fixtures.js';

const noisy = `import { execSync, spawn } from 'node:child_process';
${batchlet(`console.log('from console');
    fs.writeSync(1, 'from fs\\n');
    execSync('echo from execSync', { stdio: 'inherit' });
    await new Promise((done) => spawn('echo', ['from spawn'], { stdio: [0, 'inherit', 2] }).on('exit', done));
    this.context.step.persistentUserData = 1n;
    return process.env.FROM_FILE + ' ' + process.env.FROM_BOTH;`)}`;

test('with --json, standard output is one whole document whoever else prints', async () => {
  const partitioned = '<step id="parts"><batchlet ref="Noisy"/><partition><plan partitions="2"/></partition></step>';
  const cli = cliProject({
    jobs: { job: step('Noisy', 'id="one" next="parts"') + partitioned },
    files: {
      'jobs/Noisy.ts': noisy,
      'batchwright.config.js': `console.log('from the config'); export default {};`,
      '.env': 'FROM_FILE=file\nFROM_BOTH=file',
    },
    env: { FROM_BOTH: 'process' },
  });
  const large = Array.from({ length: 6 }, (_, index) => `p${index}=${'x'.repeat(100_000)}`);
  const result = await cli.run('start', '--json', 'job', ...large);
  expect(result.json().steps.map(({ batchStatus }) => batchStatus)).toEqual(['COMPLETED', 'COMPLETED']);
  expect(result.json().steps[0]?.exitStatus).toBe('file process');
  expect(result.stdout.length).toBeGreaterThan(600_000);
  for (const source of ['fs', 'execSync', 'spawn']) expect(result.stderr.split(`from ${source}`)).toHaveLength(4);
  expect(result.stderr).toMatch(/from the config[^]*from console/);

  const detached = await cli.run('start', 'job', '--detach');
  expect(detached.stdout).toBe('2\n');
  expect(detached.stderr).toContain('warning: no worker is alive');
});

test('rejects and logs come out whole, and as harmless text', async () => {
  const cli = cliProject({
    jobs: { job: '<step id="load"><chunk item-count="600"><reader ref="Rows"/><writer ref="Rows"/></chunk></step>' },
    files: {
      'jobs/Rows.js': `export default class {
        count = 0;
        constructor(context) { this.context = context; }
        readItem() { return ++this.count <= 1100 ? { n: BigInt(this.count) } : null; }
        writeItems(items) { for (const item of items) this.context.reject(item, new Error('=SUM(1)')); }
        close() { if (this.count === 0) return; this.context.log.info('first'); this.context.log.warn('\\x1b[2Jsecond'); this.context.step.exitStatus = '\\x1b]0;x\\x07'; }
      }`,
    },
  });
  const started = await cli.run('start', 'job', '--quiet');
  expect([started.code, started.stderr.includes('first')]).toEqual([0, false]);
  expect(started.stdout).toContain('\\u001b]0;x\\u0007');
  expect(started.stdout).toContain('1,100 records set aside');

  const early = cli.spawn('rejects', 1);
  early.child.stdout?.destroy();
  const [csv, json, logs, logsJson, unread] = await Promise.all([
    cli.run('rejects', 1, '--csv'),
    cli.json<RejectedRecord[]>('rejects', 1),
    cli.run('logs', 1),
    cli.json<LogEntry[]>('logs', 1),
    early.ended,
  ]);
  const rows = csv.stdout.trimEnd().split('\n');
  expect([rows.length, rows[0]]).toEqual([1101, 'step,partition,kind,phase,source,line,error,code,message,item,time']);
  expect(rows[1100]).toContain(`'=SUM(1),"{""n"":""1100""}"`);
  expect([json.length, json[0]?.item]).toEqual([1100, { n: '1100' }]);
  expect(logs.stdout).toMatch(/INFO +load: first\n.*WARN +load: \\u001b\[2Jsecond\n$/);
  expect(logsJson.map(({ message }) => message)).toEqual(['\x1b[2Jsecond', 'first']);
  expect([unread.code, unread.stderr]).toEqual([0, '']);
});
