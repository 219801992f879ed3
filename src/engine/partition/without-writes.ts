import { codeOf } from '../../model/errors/errors.js';
import type { StepRun } from '../step/step-run.js';

const uniqueViolation = '23505';

/** Repeats a call whose writes an interrupted attempt has committed, for the sake of what it keeps in memory. */
export async function withoutWrites({ database }: StepRun, call: () => unknown): Promise<void> {
  database.begin();
  try {
    await call();
  } catch (error) {
    // It has met the row that it wrote the first time.
    if (codeOf(error) !== uniqueViolation) throw error;
  } finally {
    await database.rollback();
  }
}
