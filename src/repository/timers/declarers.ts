import type { Store } from '../../database/store.js';

/** One worker's version of a declared timer. */
export interface TimerVersion {
  id: string;
  digest: string;
  /** When its file was last changed, in milliseconds. */
  fileTime: number;
}

/** What a worker's files declare. */
export interface Declarer {
  timers: TimerVersion[];
  faultyFiles: string[];
}

function workersWithDeclarations({ schema }: Store): string {
  return `${schema}.worker w left join ${schema}.timer_declarer d on d.worker_id = w.id where w.kind = 'worker'`;
}

/** Records what this worker declares, and forgets the workers that have gone. */
export async function publishDeclarer(store: Store, self: string, { timers, faultyFiles }: Declarer): Promise<void> {
  await store.query(
    `with gone as (
       delete from ${store.schema}.timer_declarer
       where worker_id <> $1 and worker_id not in (select id from ${store.schema}.worker)
     )
     insert into ${store.schema}.timer_declarer values ($1, $2, $3) on conflict do nothing`,
    [self, JSON.stringify(timers), faultyFiles],
  );
}

/** What each live worker declares. Null for one that has not said: it is starting, or of a version that never does. */
export async function liveDeclarers(store: Store): Promise<(Declarer | null)[]> {
  const rows = await store.query<{ timers: TimerVersion[] | null; faultyFiles: string[] }>(
    `select timers, faulty_files as "faultyFiles" from ${workersWithDeclarations(store)}`,
  );
  return rows.map(({ timers, faultyFiles }) => timers && { timers, faultyFiles });
}

/** A value that changes whenever `liveDeclarers` does, and is cheap to ask for. */
export async function declarersStamp(store: Store): Promise<string> {
  const [row] = await store.prepared<{ stamp: string | null }>(
    `select string_agg(w.id || (d.worker_id is null), ' ' order by w.id) as stamp from ${workersWithDeclarations(store)}`,
    [],
  );
  return row?.stamp ?? '';
}
