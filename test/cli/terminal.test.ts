import { spawn, spawnSync } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { binPath, cliProject } from '../support/cli.js';
import { writeFiles } from '../support/folder.js';
import { until } from '../support/until.js';
import { appears, batchlet, step } from './fixtures.js';

const hasScript = /util-linux/.test(spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout ?? '');

test.skipIf(!hasScript)(
  'a terminal shows live progress, and its Ctrl-C ends even a job that blocks the process',
  async () => {
    const source = batchlet(`this.context.log.info('before\\x1b]0;title\\x07');
    for (; !fs.existsSync('block'); await new Promise((done) => setTimeout(done, 20))) this.context.progress(1, 4);
    fs.writeFileSync('blocked', '');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);`);
    const cli = cliProject({ jobs: { job: step('Work') }, files: { 'jobs/Work.ts': source } });
    const terminal = spawn('script', ['-qc', `exec "${process.execPath}" "${binPath}" start job`, '/dev/null'], {
      cwd: cli.projectDir,
      env: { ...process.env, ...cli.env, TERM: 'xterm', NO_COLOR: '1' },
    });
    onTestFinished(() => void terminal.kill());
    let screen = '';
    terminal.stdout.setEncoding('utf8').on('data', (text: string) => (screen += text));

    await until(() => /work +█{5}░{15} +25%/.test(screen));
    expect(screen).toContain('INFO  work: before\\u001b]0;title\\u0007');
    writeFiles(cli.projectDir, { block: '' });
    await appears(cli.projectDir, 'blocked');
    await until(() => screen.includes('so it is killed') || !terminal.stdin.write('\x03'));
    await until(async () => (await cli.json('status', 1)).batchStatus === 'FAILED');
  },
);
