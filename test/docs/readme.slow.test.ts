import { exec } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { partsOf, row, zipOf } from '../builtins/files/xlsx/workbooks.js';
import { tempFolder } from '../support/folder.js';
import { root } from './pages.js';

test("the README's import and export work in a folder that has only the package and a workbook", async () => {
  const cwd = tempFolder();
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(root, join(cwd, 'node_modules/batchwright'));
  symlinkSync('../batchwright/bin/batchwright.js', join(cwd, 'node_modules/.bin/batchwright'));
  const day = (serial: number) => `<c s="1"><v>${serial}</v></c>`;
  const rows =
    row('Order ID', 'Zip', 'Total', 'Placed') + row(1, '1000', 19.95, day(46_418)) + row(2, '0150', null, day(46_419));
  writeFileSync(join(cwd, 'orders.xlsx'), await zipOf(partsOf({ rows, formats: ['dd/mm/yyyy'] })));

  const commands = readFileSync(join(root, 'README.md'), 'utf8').match(/^npx batchwright (import|export) .*/gm) ?? [];
  expect(commands[0]).toBe('npx batchwright import orders.xlsx --table orders --create');
  const env = {
    ...process.env,
    npm_config_offline: 'true',
    BATCHWRIGHT_DATABASE_URL: undefined,
    DATABASE_URL: undefined,
  };
  const { stdout } = await promisify(exec)(commands.join(' && '), { cwd, env });

  expect(stdout).toContain(
    'create table public.orders (\n  order_id bigint,\n  zip text,\n  total numeric,\n  placed date\n);',
  );
  expect(readFileSync(join(cwd, 'orders.csv'), 'utf8')).toBe(
    'order_id,zip,total,placed\n1,1000,19.95,2027-01-31\n2,0150,,2027-02-01\n',
  );
}, 180_000);
