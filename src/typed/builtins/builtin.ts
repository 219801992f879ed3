import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import { checkProperties } from '../../artifacts/properties/check-properties.js';
import { TypedProperties } from '../../artifacts/properties/typed-properties.js';
import { builtins } from '../../builtins/builtins.js';
import { formatProblem, InvalidInputError, type Problem } from '../../model/errors/errors.js';

/** The name of a built-in, as job XML has it in `ref`. */
export type BuiltinRef = keyof typeof builtins;

/** The place in a step that a built-in can take. */
export type BuiltinKind = 'reader' | 'writer' | 'batchlet' | 'mapper';

/** A built-in with its options, as `csvReader({ … })` gives it. It is plain data, which any number of steps may share. */
export interface Builtin<Kind extends BuiltinKind = BuiltinKind> {
  readonly kind: Kind;
  readonly ref: BuiltinRef;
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

/** What is wrong with the options. Unlike a property in XML, an unknown one can serve no substitution, and is refused. */
export async function problemsOfBuiltin({ ref, properties }: Builtin, file: string): Promise<Problem[]> {
  const { declaredProperties } = await builtins[ref]();
  const written = Object.entries(properties).map(([name, text]) => [name, { text, written: text, line: 0 }] as const);
  const artifact = { ref, line: 0, properties: new Map(written), hasDeferredName: false };
  const { problems, warnings } = checkProperties(file, artifact, declaredProperties);
  return [...problems, ...warnings].map(({ code, message }) => ({ file, code, message: inTermsOfOptions(message) }));
}

/** Loads a built-in, and makes an instance that has the options as its properties. */
export async function createBuiltin<Artifact>(
  builtin: Builtin,
  kind: BuiltinKind,
  context: ArtifactContext,
  where: string,
): Promise<Artifact> {
  const { ref, properties } = builtin;
  if (builtin.kind !== kind) {
    throw new InvalidInputError('INVALID_ARTIFACT', `${where}: ${ref} is a ${builtin.kind}, but a ${kind} goes here.`);
  }
  const problems = await problemsOfBuiltin(builtin, where);
  if (problems[0]) throw new InvalidInputError(problems[0].code, problems.map(formatProblem).join('\n'));
  const property = new TypedProperties(properties, `${where}: ${ref}`);
  return new (await builtins[ref]())(changeContext(context, { properties, property })) as Artifact;
}

function inTermsOfOptions(message: string): string {
  return message
    .replace(': property "', ': option "')
    .replace(', and has no effect.', '.')
    .replace(' The properties are ', ' The options are ')
    .replace(/ Add <property .*$/, '');
}
