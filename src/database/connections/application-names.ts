// Connections carry these as their `application_name`, by which recovery finds and ends them.
//
// The SQL functions cut_off_steps, cut_off_execution and stop_execution build the names of steps and executions too.
// Neither side can go: those functions end connections in the statement that fences their owner, and a datasource has
// no function of ours to ask. test/database/sql-twins.test.ts holds the two together.

/** How every name begins. The worker's id follows. */
export const connectionNamePrefix = 'batchwright ';

/** A POSIX regular expression for the name of any step's or execution's connections. */
export const ownedConnectionPattern = `^${connectionNamePrefix}[^ ]+ [es][0-9]+$`;

/** For a process's own transactions on the repository. */
export function processConnectionName(workerId: string | null): string {
  return `${connectionNamePrefix}${workerId}`;
}

/** For the artifacts that run outside any step. */
export function executionConnectionName(owner: string, executionId: number): string {
  return `${processConnectionName(owner)} e${executionId}`;
}

/** For a step or a partition. */
export function stepConnectionName(owner: string | null, stepId: number): string {
  return `${processConnectionName(owner)} s${stepId}`;
}

export function callbackConnectionName(workerId: string): string {
  return `${processConnectionName(workerId)} timer`;
}
