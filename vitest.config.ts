import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig } from 'vitest/config';

/** These wait out leases and outages, or create database clusters. `npm run test:slow` runs them, and so does CI. */
const slow = ['test/**/*.slow.test.ts'];

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^batchwright$/, replacement: fileURLToPath(new URL('src/index.ts', import.meta.url)) },
      {
        find: /^batchwright\/artifacts$/,
        replacement: fileURLToPath(new URL('src/artifacts/index.ts', import.meta.url)),
      },
      {
        find: /^batchwright\/formats$/,
        replacement: fileURLToPath(new URL('src/builtins/files/index.ts', import.meta.url)),
      },
      { find: /^batchwright\/server$/, replacement: fileURLToPath(new URL('src/server/index.ts', import.meta.url)) },
      { find: /^batchwright\/testing$/, replacement: fileURLToPath(new URL('src/testing/index.ts', import.meta.url)) },
    ],
  },
  test: {
    include: mode === 'slow' ? slow : ['test/**/*.test.ts'],
    exclude: mode === 'slow' ? defaultExclude : [...defaultExclude, ...slow],
    globalSetup: ['test/support/global-setup.ts'],
    // Most tests wait on Postgres or a child process, so more workers than cores finish sooner.
    maxWorkers: 3,
    // Loading the source anew for each file would take a fifth of the run. So a test must undo what it changes globally.
    isolate: false,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
}));
