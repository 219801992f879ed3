import type { RuntimeOptions } from './runtime-options.js';
import type { Runtime } from './runtime.js';

/** Connects to the project's database, and sets it up if need be. Call `close` when done. */
export async function createRuntime(options: RuntimeOptions = {}): Promise<Runtime> {
  // Loaded here, so that code which imports only types, errors or `nextTimeouts` does not pay for the database driver.
  const { assembleRuntime } = await import('./assemble-runtime.js');
  return assembleRuntime(options);
}
