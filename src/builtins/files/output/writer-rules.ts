import { crc32 } from 'node:zlib';
import type { ArtifactContext, TypedProperties } from '../../../artifacts/index.js';
import { BadItemError, FileError, FormatError } from '../file-errors.js';

/** A checksum of the properties that shape a file. It must be the one that the file was `begunWith`, if it was begun. */
export function formOf(
  path: string,
  property: TypedProperties,
  names: readonly string[],
  begunWith: number | undefined,
): number {
  const form = crc32(JSON.stringify(names.map((name) => property.optional(name))));
  if (begunWith === undefined || begunWith === form) return form;
  const problem = `${path} was begun with other values for one of ${names.join(', ')}.`;
  throw new FileError('FORMAT_CHANGED', `${problem} Restart with those, or start the job anew.`);
}

/** Sets aside an item for what its format threw, if the writer `rejects`. Otherwise it throws. */
export function refuseItem(
  item: unknown,
  fault: unknown,
  { path, context, rejects }: { path: string; context: ArtifactContext; rejects: boolean },
): void {
  if (!(fault instanceof FormatError)) throw fault;
  const problem = `${path}: an item cannot be written: ${fault.message}`;
  if (fault.scope === 'file') throw new FileError(fault.code, problem);
  const error = new BadItemError(fault.code, problem);
  // Not enumerable, so that logging the error does not log the item.
  Object.defineProperty(error, 'item', { value: item });
  if (!rejects) throw error;
  context.reject(item, error);
}

/** The error for what a format threw of its header. */
export function headerError(path: string, fault: unknown): unknown {
  return fault instanceof FormatError ? new FileError(fault.code, `${path}: in the header, ${fault.message}`) : fault;
}
