import { expect, test } from 'vitest';
import { testRuntime } from '../support/runtime.js';

const failing = `export default class Divide {
  constructor(private readonly context: { db: { query(text: string): Promise<unknown> } }) {}
  async process(): Promise<void> {
    await this.context.db.query('select 1');
    await this.context.db.query('select 1 / 0');
  }
}`;

test("the stack of a failed statement begins at the artifact's line that sent it", async () => {
  const { run } = await testRuntime({
    jobs: { divide: '<step id="divide"><batchlet ref="Divide"/></step>' },
    files: { 'jobs/Divide.ts': failing },
  });

  const { error } = await run('divide');

  expect(error?.code).toBe('22012');
  expect(error?.stack).toMatch(/^DatabaseError: division by zero\n +at .*Divide\.ts:5:/);
});
