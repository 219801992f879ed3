import { codeOf } from '../../model/errors/errors.js';
import { sqlStates } from '../../model/sql/sql-states.js';
import type { StepRun } from '../step/step-run.js';

/** Repeats a call whose writes an interrupted attempt has committed, for the sake of what it keeps in memory. */
export async function withoutWrites({ database }: StepRun, call: () => unknown): Promise<void> {
  database.begin();
  try {
    await call();
  } catch (error) {
    // It has met the row that it wrote the first time.
    if (codeOf(error) !== sqlStates.uniqueViolation) throw error;
  } finally {
    await database.rollback();
  }
}
