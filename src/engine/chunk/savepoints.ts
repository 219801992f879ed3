import type { Savepoints } from '../../artifacts/interfaces/step-artifacts.js';
import type { StepRun } from '../step-run.js';
import { remember } from './remember.js';

/** Savepoints for a writer. They cover what else a chunk commits, or a total that is kept there would count twice. */
export function savepointsOf({ database, context, job }: StepRun): Savepoints {
  const recalls: { userData: () => unknown; jobState: () => unknown }[] = [];
  return {
    begin() {
      recalls.push({ userData: remember(context.persistentUserData), jobState: remember(job.state) });
      database.begin();
    },
    release() {
      recalls.pop();
      database.release();
    },
    async rollback() {
      const recall = recalls.pop()!;
      context.persistentUserData = recall.userData();
      recall.jobState();
      await database.rollback();
    },
  };
}
