import { xmlError } from './xml-error.js';

/** Definitions are read whole and stored with each execution, so they are bounded. */
export const xmlLimits = {
  size: 4 * 1024 * 1024,
  elements: 100_000,
  depth: 100,
  entityDepth: 10,
  entityText: 1024 * 1024,
} as const;

/** Refuses a definition that is larger than the limit. */
export function checkXmlSize(size: number, file: string): void {
  if (size <= xmlLimits.size) return;
  const message = `the file is larger than ${xmlLimits.size / 1024 / 1024} MiB, the limit for a definition. Move long values to files of their own.`;
  throw xmlError(file, undefined, 'XML_TOO_LARGE', message);
}
