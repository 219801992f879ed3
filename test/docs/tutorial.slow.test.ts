import { expect, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { Terminal } from './terminal.js';

test('the tutorial gives the results that it states', { timeout: 180_000 }, async () => {
  const terminal = new Terminal({ BATCHWRIGHT_DATABASE_URL: await createDatabase() });

  await terminal.follow('docs/tutorial.md');

  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(terminal.server?.output ?? '') ?? [];
  expect(await (await fetch(`${url}/`)).text()).toContain('<title>');
  expect(await terminal.server?.kill('SIGINT')).toBe(0);
});
