// Bundles src/ into dist/. A few large files load much faster than many small ones, and every command pays for loading.
import { build } from 'esbuild';
import { rmSync } from 'node:fs';
import { buildConsole } from './build-console.js';

rmSync('dist', { recursive: true, force: true });

await build({
  entryPoints: {
    index: 'src/index.ts',
    artifacts: 'src/artifacts/index.ts',
    formats: 'src/builtins/files/index.ts',
    server: 'src/server/index.ts',
    testing: 'src/testing/index.ts',
    cli: 'src/cli/main.ts',
    'heartbeat-thread': 'src/worker/heartbeat-thread.ts',
    'partition-thread': 'src/runtime/partition-thread.ts',
    'job-process': 'src/runtime/job-process.ts',
    'watchdog-thread': 'src/worker/processes/watchdog-thread.ts',
    'embedded-watchdog': 'src/database/embedded/watchdog.ts',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
});

await buildConsole();
