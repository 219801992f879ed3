import type { Db } from '../../model/db.js';
import { codeOf } from '../../model/errors.js';
import type { Table } from './describe-table.js';
import { isRowFault } from './row-faults.js';

/** An item that could not be written, and why. */
export interface Refusal {
  readonly item: unknown;
  readonly error: unknown;
}

type Write = (items: readonly unknown[]) => Promise<void>;

const missingParent = '23503';

/** Writes every item that the table takes, halving each part that fails under a savepoint, and gives the others. */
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

async function bisect(db: Db, items: readonly unknown[], write: Write): Promise<Refusal[]> {
  try {
    await db.transaction(() => write(items));
    return [];
  } catch (error) {
    if (!isRowFault(error)) throw error;
    if (items.length === 1) return [{ item: items[0], error }];
  }
  const middle = items.length >> 1;
  return [...(await bisect(db, items.slice(0, middle), write)), ...(await bisect(db, items.slice(middle), write))];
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
