import type { JobExecution } from 'batchwright';
import { query } from '../../support/database.js';
import { chunk, element, type Properties, type StepRunner } from '../step-runner.js';

/** Shorthands for steps that write given items with postgresWriter. */
export function loadsOn(steps: StepRunner, defaults: Properties) {
  const step = (items: readonly unknown[], writer: Properties, itemCount = 2) =>
    chunk(itemCount, steps.readerOf(items), element('writer', 'postgresWriter', { ...defaults, ...writer }));
  return {
    step,
    load: (...given: Parameters<typeof step>) => steps.complete(step(...given)),
    attempt: (...given: Parameters<typeof step>) => steps.run(step(...given)),
    /** Each reject's line and code. */
    rejectsOf: async ({ executionId }: JobExecution) =>
      (await steps.runtime.operator.getRejects(executionId)).map(({ line, error }) => [line, error.code]),
  };
}

export const codesOf = ({ warnings }: JobExecution) => warnings.map(({ code }) => code);

/** SQL for `createTable` that gives the table a trigger with this body. */
export const trigger = (when: string, body: string, on = '$table') =>
  `create function $table_f() returns trigger language plpgsql as $$ begin ${body} end $$;
   create trigger t ${when} on ${on} for each row execute function $table_f();`;

export async function tablesIn(schema: string): Promise<string[]> {
  return (await query('select tablename from pg_tables where schemaname = $1', [schema])).map((row) => row.tablename);
}
