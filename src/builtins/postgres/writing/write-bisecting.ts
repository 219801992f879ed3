import { codeOf, type Db } from '../../../artifacts/index.js';
import type { Table } from '../describe-table.js';
import { splitNames } from '../names.js';
import { isRowFault, missingParent, type PostgresError } from './row-faults.js';

/** An item that could not be written, and why. */
export interface Refusal {
  readonly item: unknown;
  readonly error: unknown;
}

type Write = (items: readonly unknown[]) => Promise<void>;

/**
 * Writes every item that the table takes, halving each part that fails under a savepoint, and gives the others. The
 * error cannot tell which they are: COPY names no line for a foreign key or an AFTER trigger, and INSERT none at all.
 */
export async function writeBisecting(
  db: Db,
  table: Table,
  items: readonly unknown[],
  write: Write,
): Promise<Refusal[]> {
  // At commit it would be too late to tell which row broke a constraint.
  const deferred = table.deferredConstraints.join(', ');
  if (deferred) await db.query(`set constraints ${deferred} immediate`);
  let refusals = await bisect(db, items, write);
  if (table.refersToItself) refusals = await retryOrphans(db, refusals, write);
  if (deferred) await db.query(`set constraints ${deferred} deferred`);
  return refusals;
}

/**
 * The first item to blame for the error of a whole chunk, whose rows are undone already. It writes nothing that lasts.
 * Undefined when the error does not come again.
 */
export async function findRefusal(
  db: Db,
  table: Table,
  items: readonly unknown[],
  write: Write,
  error: unknown,
): Promise<Refusal | undefined> {
  let found: Refusal | undefined;
  await withoutEffect(db, async () => {
    const deferred = table.deferredConstraints.join(', ');
    const { constraint } = error as PostgresError;
    const isDeferred = table.deferredConstraints.some((name) => splitNames(name, '.').at(-1) === constraint);
    if (isDeferred) await db.query(`set constraints ${deferred} immediate`);
    for await (const refusal of refusalsOf(db, items, write)) {
      if (!isSameFault(refusal.error, error)) continue;
      found = refusal;
      return;
    }
  });
  return found;
}

/** Halving makes orphans of its own in a table that refers to itself, so a missing parent must be the same one. */
function isSameFault(one: unknown, other: unknown): boolean {
  if (codeOf(one) !== codeOf(other)) return false;
  return codeOf(one) !== missingParent || (one as PostgresError).detail === (other as PostgresError).detail;
}

export async function withoutEffect(db: Db, work: () => Promise<unknown>): Promise<void> {
  const undo = new Error('undo');
  try {
    await db.transaction(async () => {
      await work();
      throw undo;
    });
  } catch (error) {
    if (error !== undo) throw error;
  }
}

async function bisect(db: Db, items: readonly unknown[], write: Write): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  for await (const refusal of refusalsOf(db, items, write)) refusals.push(refusal);
  return refusals;
}

async function* refusalsOf(db: Db, items: readonly unknown[], write: Write): AsyncIterable<Refusal> {
  try {
    return await db.transaction(() => write(items));
  } catch (error) {
    if (!isRowFault(error)) throw error;
    if (items.length === 1) {
      yield { item: items[0], error };
      return;
    }
  }
  const middle = items.length >> 1;
  yield* refusalsOf(db, items.slice(0, middle), write);
  yield* refusalsOf(db, items.slice(middle), write);
}

/** Halving may have parted a row from a parent that comes later in the same chunk. */
async function retryOrphans(db: Db, refusals: Refusal[], write: Write): Promise<Refusal[]> {
  const isOrphan = ({ error }: Refusal): boolean => codeOf(error) === missingParent;
  const orphans = refusals.filter(isOrphan).map(({ item }) => item);
  if (orphans.length === 0) return refusals;
  const again = await bisect(db, orphans.toReversed(), write);
  if (again.length === orphans.length) return refusals;
  return retryOrphans(db, [...refusals.filter((refusal) => !isOrphan(refusal)), ...again.toReversed()], write);
}
