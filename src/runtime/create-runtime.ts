import type { RuntimeOptions } from './runtime-options.js';
import type { Runtime } from './runtime.js';
import { provideRequire } from '../process/provide-require.js';

/** Connects to the project's database, and sets it up if need be. Call `close` when done. */
export async function createRuntime(options: RuntimeOptions = {}): Promise<Runtime> {
  provideRequire();
  // Loaded here, so that code which imports only types, errors or `nextTimeouts` does not pay for the database driver.
  const { assembleRuntime } = await import('./assemble-runtime.js');
  return assembleRuntime(options);
}
