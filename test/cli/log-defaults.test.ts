import { expect, test, vi } from 'vitest';
import { logDefaults } from '../../src/cli/log-defaults.js';
import type { Output } from '../../src/cli/terminal/output.js';
import { withLifecycle } from '../../src/model/log.js';

test("a foreground run hides the lines that its result repeats, but not a user's line with the same words", () => {
  const write = vi.fn();
  const log = logDefaults('foreground', {} as Output).around?.(write);
  log?.('info', withLifecycle('started', {}), 'reworded');
  log?.('error', withLifecycle('crashed', { err: { message: 'no good', stack: 'at Work.ts:6' } }), 'uncaught');
  log?.('info', { lifecycle: 'started' }, 'job started');
  expect(write.mock.calls).toEqual([
    ['error', withLifecycle('crashed', { err: { message: 'no good' } }), 'uncaught'],
    ['info', { lifecycle: 'started' }, 'job started'],
  ]);
});
