import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: {
    alias: [
      { find: /^batchwright$/, replacement: fileURLToPath(new URL('src/index.ts', import.meta.url)) },
      { find: /^batchwright\/server$/, replacement: fileURLToPath(new URL('src/server/index.ts', import.meta.url)) },
      { find: /^batchwright\/testing$/, replacement: fileURLToPath(new URL('src/testing/index.ts', import.meta.url)) },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Most tests wait on Postgres or a child process, so more workers than cores finish sooner.
    maxWorkers: 3,
    // Loading the source anew for each file would take a fifth of the run. So a test must undo what it changes globally.
    isolate: false,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
