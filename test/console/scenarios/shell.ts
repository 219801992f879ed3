import { expect } from 'vitest';
import { credentials, login } from '../../server/test-server.js';
import { jobXml } from '../../support/runtime.js';
import { field, fill, follow, inBrowser, openConsole, press, region, shows, title } from '../browser.js';
import { sampleServer } from '../sample-project.js';

inBrowser('works under a path prefix behind a login, and offers a read-only login no change', async () => {
  const { url, run } = await sampleServer({ env: credentials, pathPrefix: '/ops/batch' });
  await run('load', { fail: 'yes' });
  const page = await openConsole(url, 'executions/1');
  const actions = page.getByRole('main').getByRole('button');
  const logIn = async (user: string, password: string) => {
    await fill(page, { User: user, 'Password or token': password });
    await press(page, 'Log in');
    await shows(title(page), 'load #1Failed');
  };

  await logIn(login.user, login.password);
  expect(await actions.allTextContents()).toEqual(['Abandon', 'Restart']);
  await press(page, 'Preferences');
  await press(page, `Log out ${login.user}`);

  await logIn(credentials.BATCHWRIGHT_READONLY_USER, credentials.BATCHWRIGHT_READONLY_PASSWORD);
  await shows(page.getByRole('banner'), /Read-only.*Live/);
  expect(await actions.count()).toBe(0);

  await page.context().clearCookies();
  await follow(page, 'Workers');
  await shows(page.getByRole('main'), 'Log in to see');
});

inBrowser('tells of a missing worker, a broken job, an unknown address and a lost server', async () => {
  const files = { 'jobs/typo.xml': jobXml('typo', '<step id="a" next="nowhere"><batchlet ref="pass"/></step>') };
  const { url, server } = await sampleServer({}, { files, start: false });
  const page = await openConsole(url);
  const main = page.getByRole('main');

  await shows(region(page, 'Summary'), 'Needs attention1 check did not pass, 1 job cannot start');
  await follow(page, 'typo');
  await shows(main, /This job cannot start.*typo\.xml:1.*nowhere/);
  await page.goto(`${url}/#/executions/99`);
  await shows(main.getByRole('alert'), '99');
  await page.goto(`${url}/#/100%`);
  await shows(title(page), 'Not found');
  await follow(page, 'Workers');
  await shows(main, 'No worker is alive');

  await server.close();
  await shows(page.getByRole('banner'), 'Reconnecting');
  await shows(main, /may be out of date.*No worker is alive/);
});

inBrowser('is usable by keyboard, and remembers the theme and the zone', async () => {
  const { url } = await sampleServer();
  const page = await openConsole(url, 'jobs/load');
  const focused = page.locator(':focus');

  await page.getByRole('button', { name: 'Start' }).press('Enter');
  await field(page, 'note').waitFor();
  await page.keyboard.press('Escape');
  await shows(focused, /^Start$/);
  await page.keyboard.press('Enter');
  await field(page, 'fail').and(focused).waitFor();
  await page.getByRole('button', { name: 'Add a parameter' }).press('Enter');
  await field(page, 'Name').and(focused).waitFor();
  await page.keyboard.type('day');
  await page.keyboard.press('Tab');
  await page.keyboard.type('Monday\n');
  await shows(region(page, 'Summary'), 'day=Monday');
  await shows(region(page, 'Summary'), /Started\w+ \d\d:\d\d:\d\d CES?T/);

  await press(page, 'Preferences');
  await field(page, 'Theme').selectOption('dark');
  await field(page, 'Show times in').selectOption('UTC');
  await page.reload();
  await shows(region(page, 'Summary'), /Started\w+ \d\d:\d\d:\d\d UTC/);
  expect(await page.evaluate('getComputedStyle(document.documentElement).colorScheme')).toBe('dark');
});
