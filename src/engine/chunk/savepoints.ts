import type { Savepoints } from '../../artifacts/interfaces/step-artifacts.js';
import type { StepRun } from '../step/step-run.js';

/** Savepoints for a writer. They cover what else a chunk commits, or a total that is kept there would count twice. */
export function savepointsOf({ database, values }: StepRun): Savepoints {
  const recalls: (() => void)[][] = [];
  return {
    begin() {
      recalls.push([values.rememberForWriter('step.persistentUserData'), values.rememberForWriter('job.state')]);
      database.begin();
    },
    release() {
      recalls.pop();
      database.release();
    },
    async rollback() {
      for (const recall of recalls.pop()!) recall();
      await database.rollback();
    },
  };
}
