import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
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

/** A processor that rejects what the schema refuses, and gives `processor` what the schema makes of the rest. */
export function withSchema(
  schema: ItemSchema<unknown>,
  processor: ItemProcessor | undefined,
  context: ArtifactContext,
  where: string,
): ItemProcessor {
  const standard = (schema as Partial<ItemSchema<unknown>> | null)?.['~standard'];
  if (!standard || !hasMethod(standard, 'validate')) {
    const message = `${where}: "schema" is no Standard Schema. Give one such as zod's z.object({ … }).`;
    throw new InvalidInputError('INVALID_ARTIFACT', message);
  }
  const losses = new SchemaLosses(context, !processor);
  const goOn = (item: unknown, result: SchemaResult<unknown>): unknown => {
    if (!result.issues) {
      losses.check(item, result.value);
      return processor ? processor.processItem(result.value) : result.value;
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

function describe(issues: readonly SchemaIssue[]): string {
  const told = issues.slice(0, mostIssues).map(({ path = [], message }) => {
    const field = path.map((part) => String(typeof part === 'object' ? part.key : part)).join('.');
    return field === '' ? message : `field "${field}": ${message}`;
  });
  if (issues.length > mostIssues) told.push(`and ${issues.length - mostIssues} more`);
  return told.join('; ') || 'The schema refused the item.';
}
