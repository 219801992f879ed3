import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import type { Awaitable, ItemReader } from '../../artifacts/interfaces/step-artifacts.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { type BuiltinReader, createBuiltin, isBuiltin } from '../builtins/builtin.js';
import { hasMethod, resolveGiven } from './given.js';
import { isIterable, IterableReader, type Reject } from './iterable-reader.js';

/** A built-in, an artifact or its class, or the items themselves. */
export type PlainReader<Item, Context> =
  BuiltinReader<Item> | ItemReader<Item> | (new (context: Context) => ItemReader<Item>) | readonly Item[];

/** What a step's `reader` takes. A generator function is a function of the context, and so is a `pagedReader`. */
export type ReaderOf<Item, Context> =
  | PlainReader<Item, Context>
  | ((
      context: Context,
    ) => Awaitable<
      PlainReader<Item, Context> | AsyncIterable<Item> | Iterable<Item> | ((context: Context) => ItemReader<Item>)
    >);

/** Makes an ordinary artifact of whatever a step has as its `reader`. */
export async function toReader(given: unknown, context: ArtifactContext, where: string): Promise<ItemReader> {
  // Only the result tells whether this is a generator, whose rejects must not be repeated when it runs again.
  const early: Reject[] = [];
  let reject: ArtifactContext['reject'] = (...record) => {
    early.push(record);
  };
  const own = changeContext(context, { reject: (item, error, origin) => reject(item, error, origin) });
  const resolve = (): Promise<unknown> => resolveGiven(given, own);
  const reader = await resolve();

  if (isIterable(reader) && !hasMethod(reader, 'readItem')) {
    if (reader === given && !Array.isArray(given)) {
      const remedy = 'Give a function that makes it, as in "reader: orders" for "reader: orders()".';
      throw new InvalidInputError('INVALID_ARTIFACT', `${where}: "reader" can be gone through only once. ${remedy}`);
    }
    const iterating = new IterableReader(reader, early, resolve, context);
    reject = iterating.reject;
    return iterating;
  }
  reject = context.reject;
  for (const record of early) reject(...record);
  if (isBuiltin(reader)) return createBuiltin<ItemReader>(reader, 'reader', context, where);
  if (hasMethod(reader, 'readItem')) return guarded(reader as ItemReader);
  const remedy = 'Give a built-in, a pagedReader, a generator function, a list, or an object with readItem().';
  throw new InvalidInputError('INVALID_ARTIFACT', `${where}: "reader" gives no reader. ${remedy}`);
}

/** In a typed job, a reader with no checkpoint begins again only if it says that it can. */
function guarded(reader: ItemReader): ItemReader {
  return {
    open: (checkpoint) => reader.open?.(checkpoint),
    close: () => reader.close?.(),
    checkpointInfo: () => reader.checkpointInfo?.(),
    canBeginAgain: reader.canBeginAgain === true,
    canPipeline: reader.canPipeline,
    readItem: () => reader.readItem(),
    get source() {
      return reader.source;
    },
    get detected() {
      return reader.detected;
    },
    get line() {
      return reader.line;
    },
  };
}
