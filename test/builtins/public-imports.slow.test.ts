import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import { root } from '../docs/pages.js';

const eslint = new ESLint({ cwd: root, overrideConfig: tseslint.configs.disableTypeChecked });

test.each([
  ["import { fatal } from '../../artifacts/index.js';", 0],
  ["import { builtins } from '../builtins.js';", 0],
  ["import { fatal } from '../../model/fatal.js';", 1],
  ["import type { Loader } from '../../artifacts/loader.js';", 1],
  ["export * from '../../model/fatal.js';", 1],
  ["await import('../../engine/run.js');", 1],
  ["type Run = import('../../engine/run.js').Run;", 1],
])('in a built-in, the linter counts in %s %i private imports', async (code, count) => {
  const [result] = await eslint.lintText(code, { filePath: 'src/builtins/files/new.ts' });
  expect(result!.fatalErrorCount).toBe(0);
  expect(result!.messages.filter(({ ruleId }) => ruleId === 'layers/imports')).toHaveLength(count);
});

test.each([
  ["import { isPending } from '../monitoring/alert-deliveries.js';", []],
  ["import { purge } from '../../monitoring/purge.js';", ['layers/imports']],
  ["await import('../../index.js');", ['layers/imports']],
  ["import type { Sql } from 'kysely';", []],
  ["import { sql } from 'kysely';", ['no-restricted-syntax']],
  ['const packed = { ...{ a, b }, c };', ['no-restricted-syntax']],
  ['const packed = [...[a, b], c];', ['no-restricted-syntax']],
  ['const last = (a(), b);', ['no-restricted-syntax']],
  ['on(() => void (a = b));', ['no-restricted-syntax']],
  ['on(() => (a = b));', ['no-restricted-syntax']],
  ['const [c, d] = [a, b];', ['no-restricted-syntax']],
  ['on(() => void start(), () => (a ??= b));', []],
])('in the repository, the linter finds in %s %j', async (code, expected) => {
  const [result] = await eslint.lintText(code, { filePath: 'src/repository/retention/new.ts' });
  const found = result!.messages.map(({ ruleId }) => ruleId);
  expect(result!.fatalErrorCount).toBe(0);
  expect(found.filter((rule) => rule === 'layers/imports' || rule === 'no-restricted-syntax')).toEqual(expected);
});
