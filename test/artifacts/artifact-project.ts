import type { ArtifactContext } from '../../src/artifacts/interfaces/artifact-context.js';
import { ArtifactLoader, type ArtifactLoaderOptions } from '../../src/artifacts/loading/artifact-loader.js';
import { projectFolder, type Files } from '../support/project-folder.js';

export const context = { properties: { size: '3' } } as unknown as ArtifactContext;

class BuiltinReader {
  process = (): string => 'built-in';
}

/** The text of a class whose `process` returns an expression. */
export function returning(expression: string, head = 'export default class'): string {
  return `${head} { async process() { return ${expression}; } }\n`;
}

export function artifactProject(files: Files, options: Partial<ArtifactLoaderOptions> = {}) {
  const project = projectFolder(files);
  const loader = new ArtifactLoader({ ...project, builtins: { csvReader: async () => BuiltinReader }, ...options });
  const create = async (ref: string) => (await loader.create(ref, context)) as { process(): unknown };
  return { ...project, loader, create, run: async (ref: string) => (await create(ref)).process() };
}
