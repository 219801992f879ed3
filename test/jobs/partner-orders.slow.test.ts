import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../src/process/package-path.js';
import { cliProject } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { places } from '../support/file-places.js';
import { until } from '../support/until.js';

const confirmation =
  'order_no,wanted_by,total\n00101,2027-01-11,258.00\n00102,2027-01-12,210.00\n00104,2027-01-18,103.50\n';

describe.for(places)('on $name', ({ skip, timeout, open }) => {
  it.skipIf(skip)('answers and archives its sample, and then a workbook that arrives', { timeout }, async () => {
    const place = await open();
    const project = cliProject({ env: { ...place.env, BATCHWRIGHT_DATABASE_URL: await createDatabase() } });
    cpSync(packagePath('jobs'), join(project.projectDir, 'jobs'), { recursive: true });
    mkdirSync(join(project.projectDir, 'node_modules'));
    symlinkSync(packagePath('.'), join(project.projectDir, 'node_modules/batchwright'));

    const sample = await project.json('start', 'partner-orders', `place=${place.path('acme')}`);
    expect(sample).toMatchObject({ error: null, batchStatus: 'COMPLETED' });
    expect(String(await place.read('acme/out/orders-confirmed.csv'))).toBe(confirmation);

    const watch = ['--on-file', place.path('acme/in/*.xlsx'), '--settle', '1s', '--poll', '200ms'];
    expect(await project.run('timer', 'add', 'acme', '--job', 'partner-orders', ...watch)).toMatchObject({ code: 0 });
    await project.worker();
    const workbook = await place.read('acme/archive/orders.xlsx');
    await place.write('acme/in/week 2.xlsx', workbook);
    await until(async () => !(await place.names()).includes('acme/in/week 2.xlsx'), 'the workbook to be archived');
    expect(await place.names()).toEqual([
      'acme/archive/orders.xlsx',
      'acme/archive/week 2.xlsx',
      'acme/out/orders-confirmed.csv',
      'acme/out/week 2-confirmed.csv',
    ]);
    expect(String(await place.read('acme/out/week 2-confirmed.csv'))).toBe(confirmation);
    expect(await place.read('acme/archive/week 2.xlsx')).toEqual(workbook);
  });
});
