import { createHash } from 'node:crypto';
import type { Store } from '../../database/store.js';
import type { ExecutionWarning } from '../../model/executions/execution.js';
import { isInRunOf } from './runs.js';

/** The most warnings that an execution keeps with one code in one step, and in all. */
export const warningLimits = { ofKind: 20, total: 100 };

/** Warnings of one kind share a limit, so that a flood of them leaves room for others. */
function kindOf({ stepName, code }: ExecutionWarning): string {
  return digestOf([stepName, code]);
}

/** Equal for warnings that say the same of one step, in whichever partition or execution. */
function identityOf({ stepName, code, message, source, line }: ExecutionWarning): string {
  return digestOf([stepName, code, message, source, line]);
}

/** Safe to repeat. */
export async function addWarning(store: Store, warning: ExecutionWarning): Promise<void> {
  const { ofKind, total } = warningLimits;
  const notice: ExecutionWarning = {
    ...warning,
    code: 'TOO_MANY_WARNINGS',
    message: `There were more warnings. An execution keeps ${ofKind} for each code of a step, and ${total} in all.`,
    partition: null,
    source: null,
    line: null,
  };
  await store.query(`select ${store.schema}.add_warning($1, $2, $3, $4, $5, $6, $7, $8)`, [
    warning.executionId,
    warning.stepName,
    kindOf(warning),
    identityOf(warning),
    JSON.stringify(warning),
    ofKind,
    total,
    JSON.stringify(notice),
  ]);
}

/**
 * An SQL expression for the warnings of the execution `own`, oldest first: those of its run, and those of earlier steps
 * whose work a restart has kept.
 */
export function warningsExpression(store: Store, own: string): string {
  const { schema } = store;
  return `(select coalesce(json_agg(entry order by execution_id, number), '[]') from (
    select distinct on (w.digest) w.*
    from ${schema}.job_execution earlier join ${schema}.execution_warning w on w.execution_id = earlier.id
    where earlier.instance_id = ${own}.instance_id and earlier.id <= ${own}.id
      and (${isInRunOf(store, 'earlier', own)} or exists (
        select from ${schema}.step_execution s where s.execution_id = earlier.id and s.step_name = w.step_name
          and (s.batch_status = 'COMPLETED' or (s.metrics ->> 'readCount')::bigint > 0)))
    order by w.digest, w.execution_id) kept)`;
}

function digestOf(parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}
