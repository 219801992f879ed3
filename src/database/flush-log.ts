import { codeOf } from '../model/errors/errors.js';
import { sqlStates } from '../model/sql/sql-states.js';
import { commitDurably } from './connections/connection-facts.js';

/**
 * Gives the open transaction something to log, without which its commit would not wait for the disk. `run` gets the
 * statement, and gets another if the role may not use the first.
 */
export async function withLogRecord<T>(run: (statement: string) => Promise<T>): Promise<T> {
  try {
    return await run(`select pg_logical_emit_message(true, 'batchwright', '')`);
  } catch (error) {
    if (codeOf(error) !== sqlStates.insufficientPrivilege) throw error;
    return run('create temporary table batchwright_flush () on commit drop');
  }
}

/** Waits until all that the server has logged so far is on its disk. `last` runs in the same transaction. */
export function flushLog<T>(query: (text: string) => Promise<T>, last = 'select'): Promise<T> {
  return withLogRecord((record) => query(`${commitDurably}; ${record}; ${last}`));
}
