import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { afterAll, expect, it, onTestFinished } from 'vitest';

const names = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const executablePath =
  process.env.CHROMIUM_PATH ||
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find((path) => existsSync(path));

if (!executablePath) {
  const absence = 'no Chromium is on PATH. Install it, or set CHROMIUM_PATH';
  if (process.env.CI === 'true') throw new Error(`The console cannot be tested: ${absence}.`);
  process.stderr.write(`Skipping the console's browser tests: ${absence}.\n`);
}

/** A test that needs a browser. */
export const inBrowser = it.skipIf(!executablePath);

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** A view of the console in a new profile. The test fails if the page throws, or breaks the content security policy. */
export async function openConsole(url: string, view = '', options: BrowserContextOptions = {}): Promise<Page> {
  browser ??= chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  const page = await (await browser).newPage({ timezoneId: 'Europe/Oslo', reducedMotion: 'reduce', ...options });
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  page.setDefaultTimeout(20_000);
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(`${url}/#/${view}`);
  return page;
}

type Scope = Page | Locator;

export const field = (scope: Scope, label: string) => scope.getByLabel(label, { exact: true });
export const region = (scope: Scope, name: string) => scope.getByRole('region', { name, exact: true });
export const press = (scope: Scope, name: string) => scope.getByRole('button', { name, exact: true }).click();
export const follow = (scope: Scope, name: string | RegExp) => scope.getByRole('link', { name, exact: true }).click();

/** Presses the button that opens a dialog, and then the dialog's button of the same name. */
export async function confirm(page: Page, name: string, fields: Record<string, string> = {}) {
  await press(page, name);
  await fill(page.getByRole('dialog'), fields);
  await press(page.getByRole('dialog'), name);
}

export async function fill(scope: Scope, fields: Record<string, string>) {
  for (const [label, value] of Object.entries(fields)) await field(scope, label).fill(value);
}

/** Waits until the element's text holds `text`, and fails with what it does hold. */
export async function shows(element: Locator, text: string | RegExp) {
  const texts = async () => (await element.allTextContents()).join('\n');
  await expect.poll(texts, { timeout: 20_000, interval: 25 }).toMatch(text);
}

/** The page's heading with its status. */
export const title = (page: Page) => page.locator('.page-title');
