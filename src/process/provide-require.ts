import { createRequire } from 'node:module';
import libraries from './libraries.cjs';
import { isBundled, ownFile } from './package-path.js';

/**
 * In an ES module bundle, esbuild has CommonJS libraries such as pg reach Node's own modules through a global
 * `require`. This supplies one where the bundle would otherwise fail with "Dynamic require is not supported".
 */
export function provideRequire(): void {
  if (isBundled && !libraries.canRequire()) globalThis.require = createRequire(ownFile);
}
