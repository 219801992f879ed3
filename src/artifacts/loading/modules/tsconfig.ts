import type * as GetTsconfig from 'get-tsconfig';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { ownFile } from '../../../process/package-path.js';

const require = createRequire(ownFile);

/** Whether the nearest tsconfig.json asks for TypeScript's older kind of decorators. */
export function usesExperimentalDecorators(file: string): boolean {
  return library().getTsconfig(dirname(file))?.config.compilerOptions?.experimentalDecorators ?? false;
}

/** The paths that `paths` and `baseUrl` of the nearest tsconfig.json give for a specifier. */
export function mappedPaths(specifier: string, file: string): string[] {
  const tsconfig = library().getTsconfig(dirname(file));
  return (tsconfig && library().createPathsMatcher(tsconfig)?.(specifier)) ?? [];
}

function library(): typeof GetTsconfig {
  return require('get-tsconfig') as typeof GetTsconfig;
}
