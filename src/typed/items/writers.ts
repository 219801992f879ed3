import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import type { Awaitable, ItemWriter } from '../../artifacts/interfaces/step-artifacts.js';
import type { MadeWriter, WriterRoute } from '../../builtins/composite/writer-group.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { type BuiltinWriter, createBuiltin, isBuiltin } from '../builtins/builtin.js';
import type { ArtifactByRef } from '../job-options.js';
import { isPlainObject } from '../../model/values/plain-data.js';
import { hasMethod, resolveGiven } from './given.js';

/** `writeItems` as a property, which the compiler checks more strictly than a method. */
export type WriterObject<Item> = Omit<ItemWriter<Item>, 'writeItems'> & {
  readonly writeItems: (items: Item[]) => Awaitable<unknown>;
};

/** A built-in, or an artifact, its class or its ref. */
export type PlainWriter<Item, Context> =
  BuiltinWriter<Item> | ArtifactByRef | WriterObject<Item> | (new (context: Context) => WriterObject<Item>);

/** One writer, or a function of the context that gives one. */
export type OneWriter<Item, Context> =
  PlainWriter<Item, Context> | ((context: Context) => Awaitable<PlainWriter<Item, Context>>);

/** One of several writers, which gets only the items that `when` chooses. */
export interface ChosenWriter<Item, Context> {
  readonly when: (item: Item) => boolean;
  readonly to: OneWriter<Item, Context>;
}

/** Writers that share a chunk and its checkpoint. */
export type WriterList<Item, Context> = readonly (OneWriter<Item, Context> | ChosenWriter<Item, Context>)[];

/** What a step's `writer` takes. */
export type WriterOf<Item, Context> =
  | PlainWriter<Item, Context>
  | WriterList<Item, Context>
  | ((context: Context) => Awaitable<PlainWriter<Item, Context> | WriterList<Item, Context>>);

/** Makes an ordinary artifact of whatever a step has as its `writer`. */
export async function toWriter(given: unknown, context: ArtifactContext, where: string): Promise<ItemWriter> {
  const resolved = await resolveGiven(given, context);
  if (isChosen(resolved)) throw invalid(where, `${howToChoose} It belongs in a list of writers.`);
  if (!Array.isArray(resolved)) return (await make(resolved, context, where)).writer;
  if (resolved.length === 0) throw invalid(where, '"writer" is an empty list. Name at least one.');
  const { WriterGroup } = await import('../../builtins/composite/writer-group.js');
  const routes = resolved.map((entry, index) => routeOf(entry, `${where}: writer ${index + 1}`));
  return WriterGroup.create(routes, context, where);
}

export const howToChoose = 'a writer for some of the items is written { when: (item) => …, to: writer }.';

/** Whether it is meant to get only some items. So is a writer with a `when` of its own, which must not be ignored. */
export function isChosen(entry: unknown): entry is { when?: unknown; to?: unknown } {
  if (typeof entry !== 'object' || entry === null) return false;
  if (hasMethod(entry, 'writeItems')) return isPlainObject(entry) && hasMethod(entry, 'when');
  return 'when' in entry || 'to' in entry;
}

function routeOf(entry: unknown, where: string): WriterRoute {
  if (isChosen(entry) && (typeof entry.when !== 'function' || entry.to === undefined)) {
    throw invalid(where, howToChoose);
  }
  const { when, to } = isChosen(entry) ? entry : { when: undefined, to: entry };
  return {
    when: when as WriterRoute['when'],
    make: async (context) => make(await resolveGiven(to, context), context, where),
  };
}

async function make(resolved: unknown, context: ArtifactContext, where: string): Promise<MadeWriter> {
  if (isBuiltin(resolved)) {
    const { ref, properties } = resolved;
    return { ref, properties, writer: await createBuiltin<ItemWriter>(resolved, 'writer', context, where) };
  }
  if (!hasMethod(resolved, 'writeItems')) {
    const remedy = 'Give a built-in or an object with writeItems(items). A function gets the context, and returns one.';
    throw invalid(where, `"writer" gives no writer. ${remedy}`);
  }
  return { writer: resolved as ItemWriter };
}

function invalid(where: string, problem: string): Error {
  return new InvalidInputError('INVALID_ARTIFACT', `${where}: ${problem}`);
}
