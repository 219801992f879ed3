import type { Store } from '../../database/store.js';

export interface HoldUp {
  /** The execution whose code blocks, if it is one's. */
  blocker: number | undefined;
  heldUp: readonly number[];
  milliseconds: number;
}

/** Marks an execution as blocking its process, and puts off the deadlines of those that it holds up. */
export async function noteBlock(store: Store, { blocker, heldUp, milliseconds }: HoldUp): Promise<void> {
  const { schema } = store;
  // A row that the blocked process has locked is passed over, or it would hold up the worker too.
  const unlocked = (table: string, condition: string): string =>
    `id in (select id from ${schema}.${table} where ${condition} and end_time is null for no key update skip locked)`;
  const putOff = `set deadline = deadline + $3 * interval '1ms'`;
  await store.query(
    `with blocker as (
       update ${schema}.job_execution set blocking_time = now()
       where ${unlocked('job_execution', `id = $1 and coalesce(blocking_time < now() - interval '1s', true)`)}
     ), executions as (
       update ${schema}.job_execution ${putOff} where ${unlocked('job_execution', 'id = any ($2) and deadline is not null')}
     )
     update ${schema}.step_execution ${putOff}
     where ${unlocked('step_execution', 'execution_id = any ($2) and deadline is not null')}`,
    [blocker, heldUp, milliseconds],
  );
}
