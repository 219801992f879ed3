import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/process/package-path.js';
import { databaseUrl, uniqueName } from '../support/database.js';
import { projectFolder } from '../support/project-folder.js';

test('without nodemailer jobs run, and setting up email names the command that installs it', async () => {
  const { projectDir } = projectFolder({
    'jobs/noop.xml': '<job id="noop"><step id="s"><batchlet ref="Noop"/></step></job>',
    'jobs/Noop.js': 'export default class Noop { process() {} }',
  });
  const modules = join(projectDir, 'node_modules');
  mkdirSync(modules, { recursive: true });
  for (const name of readdirSync(packagePath('node_modules')).filter((name) => name !== 'nodemailer')) {
    symlinkSync(packagePath(`node_modules/${name}`), join(modules, name));
  }
  const installed = join(projectDir, 'installed');
  for (const part of ['bin', 'dist', 'migrations', 'package.json']) {
    cpSync(packagePath(part), join(installed, part), { recursive: true });
  }
  const database = ['--database', databaseUrl, '--schema', uniqueName()];
  const run = (args: string[], env = {}) =>
    promisify(execFile)(process.execPath, [join(installed, 'bin/batchwright.js'), ...args, ...database], {
      cwd: projectDir,
      env,
    });

  expect((await run(['start', 'noop'])).stdout).toContain('COMPLETED');
  const email = { BATCHWRIGHT_ALERT_SMTP: 'smtp://127.0.0.1', BATCHWRIGHT_ALERT_EMAIL: 'ops@example.com' };
  for (const args of [['start', 'noop'], ['worker']]) {
    await expect(run(args, email)).rejects.toMatchObject({
      stderr: expect.stringContaining('npm install nodemailer@10'),
    });
  }
});
