import { createHash } from 'node:crypto';
import type { Store } from '../../database/store.js';
import { millis, timestamp } from './timer-sql.js';

/** A row of `timer_file`, which migrations explain. Times are in milliseconds. */
export interface KnownFile {
  readonly path: string;
  readonly version: string | null;
  readonly identity: string | null;
  readonly changeTime: number | null;
  readonly marker: string | null;
  readonly forgetTime: number | null;
}

/** So that no one statement holds up the event loop. */
const ROWS_PER_STATEMENT = 2000;

/** All the files that a timer has accounted for, by path. */
export async function loadKnownFiles(store: Store, key: number): Promise<Map<string, KnownFile>> {
  const known = new Map<string, KnownFile>();
  for (let after: string | undefined = ''; after !== undefined;) {
    const rows: KnownFile[] = await store.query<KnownFile>(
      `select path, version, identity, change_time as "changeTime", marker, ${millis('forget_time')} as "forgetTime"
       from ${store.schema}.timer_file where timer_key = $1 and digest > $2 order by digest limit ${ROWS_PER_STATEMENT}`,
      [key, after],
    );
    for (const row of rows) known.set(row.path, row);
    const last = rows[ROWS_PER_STATEMENT - 1];
    after = last && digestOf(last.path);
  }
  return known;
}

export async function saveKnownFiles(store: Store, key: number, files: readonly KnownFile[]): Promise<void> {
  for (const batch of batchesOf(files)) {
    await store.query(
      `insert into ${store.schema}.timer_file (timer_key, digest, path, version, identity, change_time, marker, forget_time)
       select $1, digest, path, version, identity, "changeTime", marker, ${timestamp('"forgetTime"')}
       from json_to_recordset($2) as r (digest text, path text, version text, identity text, "changeTime" float8,
         marker text, "forgetTime" float8)
       on conflict (timer_key, digest) do update set (version, identity, change_time, marker, forget_time) =
         (excluded.version, excluded.identity, excluded.change_time, excluded.marker, excluded.forget_time)`,
      [key, JSON.stringify(batch.map((file) => ({ ...file, digest: digestOf(file.path) })))],
    );
  }
}

export async function forgetFiles(store: Store, key: number, paths: readonly string[]): Promise<void> {
  for (const batch of batchesOf(paths)) {
    const text = `delete from ${store.schema}.timer_file where timer_key = $1 and digest = any ($2::text[])`;
    await store.query(text, [key, batch.map(digestOf)]);
  }
}

/** The files whose run is under way, or has ended since an instant. Those of a run that is a week old are left out. */
export async function filesInUseSince(store: Store, key: number, since: number): Promise<Set<string>> {
  const ofTimer = `select file from ${store.schema}.timer_occurrence where timer_key = $1 and attempts > 0`;
  const rows = await store.query<{ file: string }>(
    `${ofTimer} and state <> 'done'
     union ${ofTimer} and end_time >= ${timestamp('$2')} and scheduled_time > ${timestamp('$2')} - interval '7 days'`,
    [key, since],
  );
  return new Set(rows.map(({ file }) => file));
}

/** How many of a timer's occurrences wait for their turn. */
export async function countWaiting(store: Store, key: number): Promise<number> {
  const [row] = await store.prepared<{ count: number }>(
    `select count(*) from ${store.schema}.timer_occurrence where timer_key = $1 and state <> 'done' and state = 'waiting'`,
    [key],
  );
  return row?.count ?? 0;
}

/** Closes the occurrences that wait to run one of these files, and their deadlines with them. */
export async function skipWaitingFiles(
  store: Store,
  key: number,
  paths: readonly string[],
  reason: string,
): Promise<void> {
  await store.query(
    `with skipped as (
       update ${store.schema}.timer_occurrence set state = 'done', outcome = 'skipped', reason = $3
       where timer_key = $1 and state <> 'done' and state = 'waiting' and file = any ($2::text[]) returning scheduled_time
     )
     delete from ${store.schema}.timer_deadline
     where timer_key = $1 and state = 'open' and not awaits_file and scheduled_time in (select scheduled_time from skipped)`,
    [key, paths, reason],
  );
}

function digestOf(path: string): string {
  return createHash('sha256').update(path).digest('hex').slice(0, 32);
}

function* batchesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let at = 0; at < items.length; at += ROWS_PER_STATEMENT) yield items.slice(at, at + ROWS_PER_STATEMENT);
}
