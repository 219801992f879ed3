import { fileURLToPath } from 'node:url';
import { defaultExclude, defineConfig } from 'vitest/config';

/** These wait out leases, or start browsers, compilers or clusters. `npm run test:slow` runs them, and so does CI. */
const slow = ['test/**/*.slow.test.ts'];

function filesOf(mode: string): { include: string[]; exclude?: string[] } {
  if (mode === 'slow') return { include: slow };
  if (mode === 'soak') return { include: ['test/soak/*.test.ts'] };
  return { include: ['test/**/*.test.ts'], exclude: [...defaultExclude, ...slow] };
}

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
    ...filesOf(mode),
    globalSetup: ['test/support/global-setup.ts'],
    // Most tests wait on Postgres or a child process, so more workers than cores finish sooner.
    maxWorkers: 3,
    // Loading the source anew for each file would take a fifth of the run. So a test must undo what it changes globally.
    isolate: false,
    // A slow test starts many processes, and can take ten times as long beside the others as alone.
    testTimeout: mode === 'slow' ? 180_000 : 60_000,
    hookTimeout: 60_000,
  },
}));
