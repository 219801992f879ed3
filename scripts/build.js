// Bundles src/ into dist/. A few large files load much faster than many small ones, and every command pays for loading.
import { build } from 'esbuild';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync, mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildConsole } from './build-console.js';

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');

/** Ships each CommonJS file as it is, so that its `require` calls stay lazy, and visible to an application's bundler. */
const keepCommonJs = {
  name: 'keep-commonjs',
  setup(builder) {
    builder.onResolve({ filter: /^\..*\.cjs$/ }, ({ path, resolveDir }) => {
      copyFileSync(join(resolveDir, path), join('dist', basename(path)));
      return { path: `./${basename(path)}`, external: true };
    });
  },
};

const common = {
  outdir: 'dist',
  bundle: true,
  splitting: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  plugins: [keepCommonJs],
};

await build({
  ...common,
  entryPoints: {
    index: 'src/index.ts',
    artifacts: 'src/artifacts/index.ts',
    formats: 'src/builtins/files/index.ts',
    nestjs: 'src/nestjs/index.ts',
    server: 'src/server/index.ts',
    testing: 'src/testing/index.ts',
    cli: 'src/cli/main.ts',
    'partition-thread': 'src/runtime/partition-thread.ts',
    'job-process': 'src/runtime/job-process.ts',
    'job-inspector': 'src/runtime/job-inspector.ts',
  },
  // esbuild makes a file for each set of entry points that share code. Since all of them then reach all that the index
  // does, that is one file and not dozens.
  inject: ['scripts/import-index.js'],
});

// These run alone in a thread or a process, so they need share no module with the rest.
await build({
  ...common,
  entryPoints: {
    'heartbeat-thread': 'src/worker/heartbeat-thread.ts',
    'watchdog-thread': 'src/worker/processes/watchdog-thread.ts',
    'embedded-watchdog': 'src/database/embedded/watchdog.ts',
  },
});

// An application's bundle takes these along, since it cannot read them from the package's folder.
const dataFiles = ['package.json', ...readdirSync('migrations').map((file) => `migrations/${file}`)];
const texts = Object.fromEntries(dataFiles.map((file) => [file, readFileSync(file, 'utf8')]));
writeFileSync('dist/package-files.json', JSON.stringify(texts));

// These only pass the ES modules on. They let each entry point have CommonJS types, which TypeScript's "node16" wants.
for (const entry of Object.values(JSON.parse(texts['package.json']).exports).filter(({ require }) => require)) {
  writeFileSync(entry.require.default, `module.exports = require('./${basename(entry.default)}');\n`);
}

await buildConsole();
