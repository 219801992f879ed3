import { storableText } from '../../database/sql-text.js';
import { BatchRuntimeError, messageOf } from '../../model/errors/errors.js';
import type { LeftoverKind, LeftoverKinds } from '../../model/executions/leftover.js';
import type { Log } from '../../model/log.js';
import { Redactor } from '../../model/secrets/redactor.js';
import { groupBy } from '../../model/values/group-by.js';
import { RunDatabase } from '../transactions/run-database.js';
import type { WorkDatabases } from '../transactions/work-databases.js';
import {
  recordFailedRemoval,
  recordRemoval,
  type StoredLeftover,
  type UnneededFilter,
  unneededLeftovers,
} from './stored-leftovers.js';

export interface RemovalParts {
  readonly databases: WorkDatabases;
  readonly leftoverKinds: LeftoverKinds;
  readonly log: Log;
}

export async function loadKind(kinds: LeftoverKinds, kind: string): Promise<LeftoverKind> {
  if (Object.hasOwn(kinds, kind)) return kinds[kind]!();
  const message = `This version of batchwright has no kind of leftover "${kind}". It has ${Object.keys(kinds).join(', ')}.`;
  throw new BatchRuntimeError('UNKNOWN_LEFTOVER', message);
}

/** Removes what no restart can need. */
export async function removeUnneeded(
  parts: RemovalParts,
  filter?: UnneededFilter,
  signal?: AbortSignal,
): Promise<void> {
  await removeLeftovers(parts, await unneededLeftovers(parts.databases.store, filter), signal);
}

/** One that cannot be removed is logged and keeps its note, and the others are still removed. */
export async function removeLeftovers(
  parts: RemovalParts,
  leftovers: readonly StoredLeftover[],
  signal?: AbortSignal,
): Promise<void> {
  const { store } = parts.databases;
  for (const notes of byThing(leftovers)) {
    signal?.throwIfAborted();
    const leftover = notes[0]!;
    const ids = notes.map(({ id }) => id);
    const failure = await tryToRemove(parts, leftover);
    if (failure === undefined) {
      await recordRemoval(store, ids);
      continue;
    }
    await recordFailedRemoval(store, ids, failure);
    parts.log.warn(
      { execution: leftover.executionId, step: leftover.stepName },
      `could not remove ${leftover.name}, which a worker or the next purge will try again: ${failure}`,
    );
  }
}

/** Partitions that share a thing have a note each. */
function byThing(leftovers: readonly StoredLeftover[]): Iterable<StoredLeftover[]> {
  return groupBy(leftovers, ({ kind, name, details }) => JSON.stringify([kind, name, details])).values();
}

/** Gives the reason if it fails. */
async function tryToRemove(parts: RemovalParts, leftover: StoredLeftover): Promise<string | undefined> {
  // Nobody owns what is no longer needed, so there is no fence to pass.
  const database = new RunDatabase(parts.databases, 'batchwright leftovers', 'select');
  try {
    const kind = await loadKind(parts.leftoverKinds, leftover.kind);
    await kind.remove(leftover, { db: database.db, datasource: (name) => database.datasource(name) });
    return undefined;
  } catch (error) {
    return storableText(new Redactor().redact(messageOf(error)));
  } finally {
    await database.close();
  }
}
