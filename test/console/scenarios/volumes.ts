import { readFile } from 'node:fs/promises';
import { expect } from 'vitest';
import { countingProject } from '../../server/counting-project.js';
import { testServer } from '../../server/test-server.js';
import { follow, inBrowser, openConsole, region, shows } from '../browser.js';

inBrowser('makes a file of half the usual size stand out, and leads to its rejects', async () => {
  const { server, run, runtime } = await testServer({}, countingProject);
  for (const rows of [400, 420, 390]) await run('orders', { rows: String(rows), bad: '2' });
  await run('orders', { rows: '400', failAt: '150' });
  await runtime.marks.set('orders', '<b>41</b>', { name: 'load', by: 'ann' });
  const page = await openConsole(server.url, 'jobs/orders', { viewport: { width: 375, height: 800 } });
  const chart = region(page, 'Rows of load');
  await shows(chart, 'Last read390Last rejected2Usually read400');
  await shows(region(page, 'Marks'), /load<b>41<\/b>.*ann/);

  const { executionId } = await run('orders', { rows: '200', bad: '30' });
  await shows(chart, 'Last read200 50% of the usualLast rejected30');
  const bars = chart.getByRole('img', { name: /5 runs, 1 of an unusual size/ }).locator('i');
  const heights = await bars.evaluateAll((all) => all.map((bar) => bar.getBoundingClientRect().height));
  expect(heights[4]! / heights[0]!).toBeCloseTo(0.5, 1);
  expect(await chart.locator('a.tone-warn').getAttribute('title')).toContain('200 read, 30 rejected');
  expect(await page.locator('html').evaluate((html) => html.scrollWidth)).toBe(375);

  await chart.getByText('As a table').press('Enter');
  await shows(chart.getByRole('table'), /2003050% of the usual.*1000Failed/);
  await follow(chart.getByRole('table'), `#${executionId}`);
  await follow(page, /^Rejects/);
  const [download] = await Promise.all([page.waitForEvent('download'), follow(page, 'Download all as CSV')]);
  expect(download.suggestedFilename()).toBe(`rejects-${executionId}.csv`);
  expect((await readFile(await download.path(), 'utf8')).match(/too low/g)).toHaveLength(30);
});
