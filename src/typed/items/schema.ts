import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import type { ItemProcessor } from '../../artifacts/interfaces/step-artifacts.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { hasMethod } from './given.js';
import { SchemaLosses } from './schema-losses.js';

/** One thing that a schema finds wrong with an item. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** A schema's answer. Some libraries give a `value` beside their issues. */
export type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** What a step needs of a Standard Schema, such as those of zod and valibot. */
export interface ItemSchema<Output> {
  readonly '~standard': {
    readonly version: 1;
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

const mostIssues = 10;

/** A processor that rejects what the schema refuses, and gives the step's own what the schema makes of the rest. */
export async function withSchema<Context extends ArtifactContext>(
  schema: ItemSchema<unknown>,
  makeProcessor: ((context: Context) => Promise<ItemProcessor>) | undefined,
  context: Context,
  where: string,
): Promise<ItemProcessor> {
  const standard = (schema as Partial<ItemSchema<unknown>> | null)?.['~standard'];
  if (!standard || !hasMethod(standard, 'validate')) {
    const message = `${where}: "schema" is no Standard Schema. Give one such as zod's z.object({ … }).`;
    throw new InvalidInputError('INVALID_ARTIFACT', message);
  }
  const processor = makeProcessor && (await rejectingAsRead(makeProcessor, context));
  const losses = new SchemaLosses(context, !processor);
  const goOn = (item: unknown, result: SchemaResult<unknown>): unknown => {
    if (!result.issues) {
      losses.check(item, result.value);
      return processor ? processor(result.value, item) : result.value;
    }
    context.reject(item, new InvalidInputError('INVALID_ITEM', describe(result.issues)));
    return null;
  };
  return {
    processItem(item) {
      const result = standard.validate(item);
      return 'then' in result ? result.then((settled) => goOn(item, settled)) : goOn(item, result);
    },
  };
}

/** A processor rejects the schema's output. What is kept must be its input, or a replay would convert it twice. */
async function rejectingAsRead<Context extends ArtifactContext>(
  makeProcessor: (context: Context) => Promise<ItemProcessor>,
  context: Context,
): Promise<(valid: unknown, asRead: unknown) => unknown> {
  const underWay = new Map<unknown, unknown>();
  const processor = await makeProcessor(
    changeContext(context, { reject: (item, ...rest) => context.reject(underWay.get(item) ?? item, ...rest) }),
  );
  return (valid, asRead) => {
    underWay.set(valid, asRead);
    let output: unknown;
    try {
      output = processor.processItem(valid);
      return hasMethod(output, 'then') ? Promise.resolve(output).finally(() => underWay.delete(valid)) : output;
    } finally {
      if (!hasMethod(output, 'then')) underWay.delete(valid);
    }
  };
}

function describe(issues: readonly SchemaIssue[]): string {
  const told = issues.slice(0, mostIssues).map(({ path = [], message }) => {
    const field = path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
    return field === '' ? message : `field "${field}": ${message}`;
  });
  if (issues.length > mostIssues) told.push(`and ${issues.length - mostIssues} more`);
  return told.join('; ') || 'The schema refused the item.';
}
