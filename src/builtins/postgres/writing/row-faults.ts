import { codeOf } from '../../../artifacts/index.js';
import { RefusedValueError } from '../values/text-reader.js';

/** The fields in which Postgres says more than its message does. */
export interface PostgresError extends Error {
  routine?: string;
  where?: string;
  detail?: string;
  column?: string;
  constraint?: string;
  dataType?: string;
}

export const missingParent = '23503';

/** Bad data, a broken constraint, a view's check option, a value too large for an index, and a failed ASSERT. */
const faultyRow = /^(22...|23...|44000|54000|P0004|UNWRITABLE_ITEM)$/;
/** It is in the class of bad data, but every later row would be refused too. */
const sequenceExhausted = '2200H';
/** Connections, deadlocks, resources, locks and cancellations. */
const faultyMoment = /^(08|40|53|55|57|58)/;

/** Whether an error is the fault of a row, so that the other rows would be written without it. */
export function isRowFault(error: unknown): boolean {
  if (error instanceof RefusedValueError) return true;
  const code = codeOf(error);
  if (code === undefined || code === sequenceExhausted) return false;
  if (faultyRow.test(code)) return true;
  // A trigger may raise any code, and a row that a security policy refuses has that of a missing privilege.
  const { routine } = error as PostgresError;
  return (routine === 'exec_stmt_raise' || routine === 'ExecWithCheckOptions') && !faultyMoment.test(code);
}
