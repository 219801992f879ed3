import { exec } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import type { CreatedProject } from '../../src/cli/init/create-project.js';
import { cliProject } from '../support/cli.js';
import { installTarball, tsc } from '../support/installed-package.js';

test('after npm init, init --typescript writes a project that type-checks, runs and passes its tests', async () => {
  const cli = cliProject({ files: {} });
  const cwd = cli.projectDir;
  const env = { ...process.env, ...cli.env, npm_config_offline: 'true' };
  const shell = (command: string) =>
    promisify(exec)(command, { cwd, env }).catch((error) => Promise.reject(new Error(error.message + error.stdout)));
  await shell('npm init -y');
  await installTarball(cwd, ['typescript', '@types/node']);
  mkdirSync(join(cwd, 'node_modules/.bin'));
  symlinkSync('../batchwright/bin/batchwright.js', join(cwd, 'node_modules/.bin/batchwright'));
  symlinkSync('../typescript/bin/tsc', join(cwd, 'node_modules/.bin/tsc'));

  const { commands }: CreatedProject = JSON.parse((await shell('npx batchwright init --typescript --json')).stdout);
  const { stdout } = await shell(commands.join(' && '));

  expect([commands[0], commands.at(-1)]).toEqual(['npx tsc --noEmit', 'npm test']);
  expect(stdout).toMatch(/greet +COMPLETED +GREETED/);
  expect(stdout).toMatch(/pass 2\n. fail 0\n/);
  const job = join(cwd, 'jobs/hello.job.ts');
  writeFileSync(job, readFileSync(job, 'utf8').replace('parameters.name', 'parameters.nmae'));
  expect(await tsc(cwd)).toContain("Property 'nmae' does not exist");
}, 300_000);
