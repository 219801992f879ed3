import type { ArtifactClass } from '../../artifacts/interfaces/artifact-class.js';
import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { createInner, problemsOfInner } from '../../artifacts/properties/inner-artifact.js';
import { builtins } from '../../builtins/builtins.js';
import { InvalidInputError, type Problem } from '../../model/errors/errors.js';
import type { BuiltinRef } from './options.js';

/** The place in a step that a built-in can take. */
export type BuiltinKind = 'reader' | 'writer' | 'batchlet' | 'mapper';

/** A built-in with its options, as `csvReader({ … })` gives it. It is plain data, which any number of steps may share. */
export interface Builtin<Kind extends BuiltinKind = BuiltinKind> {
  readonly kind: Kind;
  /** Its name, as job XML has it in `ref`. */
  readonly ref: string;
  /** The options as job XML would have them. */
  readonly properties: Readonly<Record<string, string>>;
}

/** A built-in that reads items of this type. */
export interface BuiltinReader<Item> extends Builtin<'reader'> {
  /** For the compiler only. */
  readonly reads?: Item;
}

/** A built-in that writes items of this type. */
export interface BuiltinWriter<Item> extends Builtin<'writer'> {
  /** For the compiler only. */
  readonly writes?: (item: Item) => void;
}

/** A built-in that is a step's batchlet. */
export type BuiltinBatchlet = Builtin<'batchlet'>;

/** A built-in that plans a step's partitions. */
export type BuiltinMapper = Builtin<'mapper'>;

export function isBuiltin(value: unknown): value is Builtin {
  const { kind, ref, properties } = (value ?? {}) as Partial<Builtin>;
  return kind !== undefined && properties !== undefined && typeof ref === 'string' && Object.hasOwn(builtins, ref);
}

/** What is wrong with its options. */
export async function problemsOfBuiltin(builtin: Builtin, file: string): Promise<Problem[]> {
  return problemsOfInner(await classOf(builtin), builtin, file);
}

/** Loads a built-in, and makes an instance that has the options as its properties. */
export async function createBuiltin<Artifact>(
  builtin: Builtin,
  kind: BuiltinKind,
  context: ArtifactContext,
  where: string,
): Promise<Artifact> {
  const { ref } = builtin;
  if (builtin.kind !== kind) {
    throw new InvalidInputError('INVALID_ARTIFACT', `${where}: ${ref} is a ${builtin.kind}, but a ${kind} goes here.`);
  }
  return createInner(await classOf(builtin), builtin, context, where) as Artifact;
}

function classOf({ ref }: Builtin): Promise<ArtifactClass> {
  return builtins[ref as BuiltinRef]();
}
