import { exec } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { partsOf, row, zipOf } from '../builtins/files/xlsx/workbooks.js';
import { tempFolder } from '../support/folder.js';
import { readPage, root } from './pages.js';

/** A folder that has only the package, and a function that runs a shell's commands there. */
function freshFolder(files = {}) {
  const cwd = tempFolder(files);
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(root, join(cwd, 'node_modules/batchwright'));
  symlinkSync('../batchwright/bin/batchwright.js', join(cwd, 'node_modules/.bin/batchwright'));
  const env = {
    ...process.env,
    npm_config_offline: 'true',
    BATCHWRIGHT_DATABASE_URL: undefined,
    DATABASE_URL: undefined,
  };
  return { cwd, run: (script: string) => promisify(exec)(`set -e\n${script}`, { cwd, env }) };
}

test("the README's job loads a file, can be run again, and is scheduled", async () => {
  const [job, commands] = readPage('README.md').blocks.map(({ code }) => code);
  const { cwd, run } = freshFolder({ 'jobs/orders.job.ts': job, 'orders.csv': 'id,email\n1,Ada@Example.com\n' });
  await run(commands);
  writeFileSync(join(cwd, 'orders.csv'), 'id,email\n1,ADA@example.org\n2,Bo@example.org\n');
  await run('npx batchwright start orders; npx batchwright export out.csv --table orders --key id');

  expect(readFileSync(join(cwd, 'out.csv'), 'utf8')).toBe('id,email\n1,ada@example.org\n2,bo@example.org\n');
  expect((await run('npx batchwright timer list')).stdout).toContain('nightly');
}, 180_000);

test("the README's import and export work in a folder that has only the package and a workbook", async () => {
  const { cwd, run } = freshFolder();
  const day = (serial: number) => `<c s="1"><v>${serial}</v></c>`;
  const rows =
    row('Order ID', 'Zip', 'Total', 'Placed') + row(1, '1000', 19.95, day(46_418)) + row(2, '0150', null, day(46_419));
  writeFileSync(join(cwd, 'orders.xlsx'), await zipOf(partsOf({ rows, formats: ['dd/mm/yyyy'] })));

  const commands = readFileSync(join(root, 'README.md'), 'utf8').match(/^npx batchwright (import|export) .*/gm) ?? [];
  expect(commands[0]).toBe('npx batchwright import orders.xlsx --table orders --create');
  const { stdout } = await run(commands.join('\n'));

  expect(stdout).toContain(
    'create table public.orders (\n  order_id bigint,\n  zip text,\n  total numeric,\n  placed date\n);',
  );
  expect(readFileSync(join(cwd, 'orders.csv'), 'utf8')).toBe(
    'order_id,zip,total,placed\n1,1000,19.95,2027-01-31\n2,0150,,2027-02-01\n',
  );
}, 180_000);
