import { readFile } from 'node:fs/promises';
import { expect } from 'vitest';
import { query } from '../../support/database.js';
import { jobXml, properties } from '../../support/runtime.js';
import { confirm, field, fill, follow, inBrowser, openConsole, press, region, shows, title } from '../browser.js';
import { sampleServer } from '../sample-project.js';

inBrowser('starts a job, shows it fail, and restarts it with its secret', async () => {
  const { url, received } = await sampleServer();
  const page = await openConsole(url, 'jobs');
  await follow(page, 'load');
  await confirm(page, 'Start', { fail: 'yes', note: 'orders', apiKey: 'key-12345' });

  await shows(title(page), 'load #1Failed');
  await shows(page.locator('.callout'), /Error in step import.*cannot load orders/s);
  await shows(page.locator('.graph'), /prepareCompleted.*importFailed/);
  await shows(region(page, 'Summary'), 'apiKey=********');
  expect(await page.content()).not.toContain('key-12345');

  await confirm(page, 'Restart', { fail: '' });
  await shows(title(page), 'load #2Completed');
  await shows(page.locator('.graph'), /prepareCompleted earlier.*importCompleted/);
  expect(received[1]).toEqual({ fail: 'no', note: 'orders', apiKey: 'key-12345' });

  await follow(page, /^Attempts/);
  await follow(region(page, 'Attempts'), '#1');
  await shows(page.locator('.callout'), 'It was restarted');
  expect(await page.getByRole('button', { name: 'Restart' }).count()).toBe(0);
});

inBrowser('has a fitting field for each declared parameter, and shows why one is refused', async () => {
  const types = {
    day: 'date',
    limit: 'integer',
    share: 'number?',
    region: 'north|south',
    dry: 'boolean?',
    wait: 'duration?',
    pin: 'text?',
  };
  const declarations = properties({
    ...Object.fromEntries(Object.entries(types).map(([name, type]) => [`batchwright.parameter.${name}`, type])),
    'batchwright.parameterDefault.limit': 100,
    'batchwright.parameterDescription.day': 'The day to load',
    'batchwright.secrets': 'pin',
  });
  const xml = jobXml('orders', `${declarations}<step id="work"><batchlet ref="pass"/></step>`);
  const { url, operator } = await sampleServer({}, { files: { 'jobs/orders.xml': xml } });
  const page = await openConsole(url, 'jobs/orders');
  await shows(region(page, 'Parameters'), /daydateRequiredThe day to load/);
  await press(page, 'Start');
  const dialog = page.getByRole('dialog');
  const kindOf = (name: string) =>
    field(dialog, name).evaluate((input: { type?: string; inputMode?: string }) => input.inputMode || input.type);
  expect((await Promise.all(Object.keys(types).map(kindOf))).join()).toBe(
    'date,numeric,decimal,select-one,select-one,text,password',
  );

  await fill(dialog, { day: '2027-02-01', wait: '90' });
  await field(dialog, 'share').pressSequentially('0,5');
  await field(dialog, 'region').selectOption('south');
  await press(dialog, 'Start');
  await shows(dialog, '"wait" is "90", but must be a duration');
  await shows(dialog, /"share" is "0,5", but .* Did you mean "0.5"/);
  await fill(dialog, { share: '0.5', wait: '' });
  await press(dialog, 'Start');
  await shows(title(page), 'orders #1Completed');
  expect((await operator.getJobExecution(1)).parameters).toEqual({
    day: '2027-02-01',
    limit: '100',
    share: '0.5',
    region: 'south',
  });
});

inBrowser('keeps markup in a parameter, an error, a log line and a reject as text', async () => {
  const markup = '<img src=x class=injected onerror="document.title=1"><b class=injected>bold</b>';
  const { url, run } = await sampleServer();
  await run('load', { fail: 'yes', note: markup });
  const page = await openConsole(url);
  const showsText = async (...expectation: Parameters<typeof shows>) => {
    await shows(...expectation);
    expect(await page.locator('.injected').count()).toBe(0);
  };

  await showsText(region(page, 'Failed'), `cannot load ${markup}`);
  await follow(region(page, 'Failed'), 'load #1');
  await showsText(region(page, 'Summary'), `note=${markup}`);
  await showsText(page.locator('.message'), `cannot load ${markup}`);
  await follow(page, 'Logs');
  await showsText(page.getByRole('log'), `loading ${markup}`);
  await follow(page, /^Rejects/);
  await showsText(region(page, 'Rejects'), `record ${markup}`);

  const [download] = await Promise.all([page.waitForEvent('download'), follow(page, 'Download all as CSV')]);
  expect(await readFile(await download.path(), 'utf8')).toContain('not a number');
  await follow(page, 'Alerts');
  await showsText(page.getByRole('table'), `cannot load ${markup}`);
});

inBrowser('follows on the overview a job that is started elsewhere, and stops and abandons it', async () => {
  const { url, operator, waiting } = await sampleServer();
  const page = await openConsole(url);
  await shows(region(page, 'Summary'), 'All quiet');

  const id = await operator.start('wait');
  await shows(region(page, 'Running now'), 'hold 25%');
  waiting.done = 60;
  await shows(region(page, 'Running now'), /hold 60%.* left/);

  await confirm(page, 'Stop');
  await shows(region(page, 'Summary'), '1 execution stopped');
  await follow(region(page, 'Failed or stopped'), 'wait #1');
  await confirm(page, 'Abandon');
  await shows(title(page), 'Abandoned');
  expect((await operator.getJobExecution(id)).batchStatus).toBe('ABANDONED');
  await follow(page, 'Overview');
  await shows(region(page, 'Summary'), 'All is well');
});

inBrowser('draws splits, partitions and the branch not taken, within the width of a phone', async () => {
  const { url, run } = await sampleServer();
  await run('branch');
  const page = await openConsole(url, 'executions/1', { viewport: { width: 360, height: 700 } });

  await shows(page.locator('.group-split'), /split both.*leftCompleted.*rightCompleted/);
  await shows(page.locator('.graph'), /extraNot run.*MORE/);
  await shows(page.locator('.timeline'), /partition 0.*partition 1/);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(360);
});

inBrowser('filters executions, and purges them only after a dry run', async () => {
  const { url, run, operator, schema } = await sampleServer();
  await run('load');
  await run('load', { fail: 'yes' });
  await query(
    `update ${schema}.job_execution set create_time = now() - interval '9 days', end_time = now() - interval '8 days'`,
  );
  const page = await openConsole(url, 'executions?status=COMPLETED');
  await shows(page.locator('td.cell-lead'), /^load #1$/);

  await press(page, 'Purge history');
  await fill(page, { 'Older than': 'a while' });
  await press(page, 'Dry run');
  await shows(page.getByRole('dialog').getByRole('alert'), 'a while');
  await fill(page, { 'Older than': '7d' });
  await page.keyboard.press('Enter');
  await shows(page.locator('.plan'), /Executions1.*keep 1 job instance/);
  expect(await operator.listExecutions()).toHaveLength(2);

  await press(page, 'Purge for good');
  await shows(page.getByRole('main'), 'No execution matches');
  expect(await operator.listExecutions()).toMatchObject([{ executionId: 2 }]);
});

inBrowser('does not show a completed run with warnings as clean', async () => {
  const { url, run } = await sampleServer();
  await run('load', { note: 'orders', doubt: '<b class=injected>the encoding</b> is a guess' });
  const page = await openConsole(url);
  await shows(page.getByRole('main'), /Worth a look.*1 execution completed with warnings/s);
  await page.goto(`${url}/#/executions`);
  await shows(page.getByRole('table'), 'Completed1 warning');
  await follow(page, 'load #1');
  await shows(title(page), 'load #1Completed1 warning');
  await shows(
    page.locator('.callout'),
    /<b class=injected>the encoding<\/b> is a guess.*in\.csv, line 3 · step import/s,
  );
});
