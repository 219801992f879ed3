import { exec } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { type CreatedProject, createProject } from '../../src/cli/init/create-project.js';
import { cliProject, runCli } from '../support/cli.js';
import { tempFolder } from '../support/folder.js';

test('init writes a project in which the commands that it prints complete a job and pass its tests', async () => {
  const cli = cliProject({ files: { "Anna's jobs/.gitignore": 'mine\n' } });
  const { directory, kept, commands } = await cli.json<CreatedProject>('init', "Anna's jobs");
  expect([kept, readFileSync(join(directory, '.gitignore'), 'utf8')]).toEqual([['.gitignore'], 'mine\n']);

  // npm 10 would rebuild this checkout under the other tests, so a link stands in for "npm install".
  const [cd, install, ...rest] = commands;
  expect(install).toBe(`npm install --ignore-scripts ${process.cwd()}`);
  const link = `mkdir -p node_modules/.bin && ln -s "${process.cwd()}" node_modules/batchwright && ln -s ../batchwright/bin/batchwright.js node_modules/.bin/batchwright`;
  const env = { ...process.env, ...cli.env, npm_config_offline: 'true' };
  const { stdout, stderr } = await promisify(exec)([cd, link, ...rest].join(' && '), { cwd: cli.projectDir, env });
  expect(stdout).toMatch(/greet +COMPLETED +GREETED/);
  expect(stderr).toContain('Hello, Ada!');
  expect(stdout).toMatch(/pass 2\n. fail 0\n/);

  const [validated, again] = await Promise.all([
    runCli(['validate'], { cwd: directory }),
    runCli(['init', '--json'], { cwd: directory }),
  ]);
  expect(validated.stdout).toBe('ok      jobs/hello.xml\nok      jobs/timers.xml\n');
  expect(again.json()).toMatchObject({ created: [], commands: rest });
}, 180_000);

test('init replaces the test script of npm init and no other, and refuses to make a second job of one name', async () => {
  const manifest = (script: string) => `{\r\n\t"scripts": { "test": ${JSON.stringify(script)} }\r\n}`;
  const cwd = tempFolder({
    'new/package.json': manifest('echo "Error: no test specified" && exit 1'),
    'used/package.json': manifest('jest'),
  });

  expect(createProject(join(cwd, 'new'))).toMatchObject({ updated: ['package.json'], kept: [] });
  expect(createProject(join(cwd, 'used'))).toMatchObject({ updated: [], kept: ['package.json'] });
  expect(readFileSync(join(cwd, 'new/package.json'), 'utf8')).toBe(manifest('node --test'));
  expect(readFileSync(join(cwd, 'used/package.json'), 'utf8')).toBe(manifest('jest'));
  expect(() => createProject(join(cwd, 'new'), { typescript: true })).toThrow('jobs/hello.xml is the job "hello"');
});

test('db url gives a URL that answers until db stop', async () => {
  const cwd = tempFolder();
  onTestFinished(async () => void (await runCli(['db', 'stop', '--force'], { cwd })));
  const client = new pg.Client((await runCli(['db', 'url'], { cwd })).stdout.trim());
  await client.connect();
  expect((await client.query('show fsync')).rows).toEqual([{ fsync: 'on' }]);
  await client.end();
  expect((await runCli(['db', 'stop', '--json'], { cwd })).json()).toEqual({ stopped: true, users: 0 });
});
