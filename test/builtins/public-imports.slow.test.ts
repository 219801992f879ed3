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
  expect(result!.messages.filter(({ ruleId }) => ruleId === 'builtins/public-imports')).toHaveLength(count);
});
