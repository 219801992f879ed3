import type { TestRuntime, TestRuntimeOptions } from './test-runtime.js';

/** Starts a runtime for one test: the project's jobs, on tables of its own, with a clock that the test moves. */
export async function createTestRuntime(options: TestRuntimeOptions = {}): Promise<TestRuntime> {
  const { assembleTestRuntime } = await import('./assemble-test-runtime.js');
  return assembleTestRuntime(options);
}
