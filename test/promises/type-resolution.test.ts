import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

interface Manifest {
  exports: Record<string, { types?: string }>;
  typesVersions: Record<string, Record<string, string[]>>;
}

// With "module": "commonjs", TypeScript does not read `exports`.
test('a CommonJS project finds the types of every entry point', () => {
  const manifest = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as Manifest;
  const subpaths = Object.entries(manifest.exports).filter(([path, { types }]) => path !== '.' && types);

  expect(manifest.typesVersions['*']).toEqual(
    Object.fromEntries(subpaths.map(([path, { types }]) => [path.slice('./'.length), [types]])),
  );
});
