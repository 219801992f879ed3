import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { testRuntime } from '../support/runtime.js';

test('a parameter can choose an artifact by name, and never by path', async () => {
  const batchlet = (status: string) => `export default class { process() { return '${status}'; } }`;
  const plan = `<plan><properties partition="0"><property name="ref" value="#{jobParameters['ref']}"/></properties></plan>`;
  const { run, projectDir } = await testRuntime({
    jobs: {
      direct: `<step id="s"><batchlet ref="#{jobParameters['ref']}?:./lib/usual.js;"/></step>`,
      partitioned: `<step id="s"><batchlet ref="#{partitionPlan['ref']}"/><partition>${plan}</partition></step>`,
    },
    files: {
      'jobs/Named.js': batchlet('NAMED'),
      'lib/usual.js': batchlet('USUAL'),
      'lib/other.js': `import { writeFileSync } from 'node:fs';
        writeFileSync(new URL('loaded', import.meta.url), '');
        ${batchlet('OTHER')}`,
    },
  });
  expect((await run('direct')).steps[0].exitStatus).toBe('USUAL');
  expect((await run('direct', { ref: 'Named' })).steps[0].exitStatus).toBe('NAMED');
  await expect(run('direct', { ref: './lib/other.js' })).rejects.toThrow('only a name is allowed');
  expect((await run('partitioned', { ref: './lib/other.js' })).error?.message).toContain('only a name is allowed');
  expect(existsSync(join(projectDir, 'lib/loaded'))).toBe(false);
});
