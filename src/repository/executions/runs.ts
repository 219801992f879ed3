import type { Store } from '../../database/store.js';

/**
 * SQL that tells whether the execution `other` is in the run of the execution `own`, and not later than it. A run is
 * what a person started or restarted, with the executions that the runtime queued to go on after each interruption.
 */
export function isInRunOf({ schema }: Store, other: string, own: string): string {
  return `(${other}.instance_id = ${own}.instance_id and ${other}.id <= ${own}.id and not exists (
    select from ${schema}.job_execution last_of_run
    where last_of_run.instance_id = ${own}.instance_id and last_of_run.resumed_by is null
      and last_of_run.id >= ${other}.id and last_of_run.id < ${own}.id))`;
}

/** An SQL expression for the ids of all executions in the run of the one with the id `id`, later ones included. */
export function idsOfRun(store: Store, id: string): string {
  return `array(select member.id from ${store.schema}.job_execution asked
    join ${store.schema}.job_execution member on member.instance_id = asked.instance_id
    where asked.id = ${id} and (${isInRunOf(store, 'member', 'asked')} or ${isInRunOf(store, 'asked', 'member')}))`;
}
