import { ColumnClock } from './column-clock.js';
import { positionOf } from './incremental-column.js';
import type { MarkedRows } from './marked-rows.js';
import { awaitTransactions, keepWaiting, type OpenTransaction } from './open-transactions.js';

/** A value that a run could not reach. It is safe once these transactions have ended, whichever are open by then. */
export interface Deferred {
  readonly value: string;
  readonly transactions: readonly string[];
}

/** How far a run may read: no row is still to be committed with a value up to `through`. */
export interface Horizon {
  /** Undefined when nothing after the mark is safe. */
  readonly through: string | undefined;
  readonly deferred?: Deferred | undefined;
}

/** A server process takes a transaction's time an instant before it shows the transaction to others. */
const showingTime = 100;

/**
 * Reads the highest committed value, and then waits for the transactions that are open. Any that begins later can only
 * take a higher value.
 */
export async function findHorizon(
  rows: MarkedRows,
  after: string | undefined,
  earlier: Deferred | undefined,
): Promise<Horizon> {
  const clock = rows.column.isTime ? await ColumnClock.of(rows) : undefined;
  const highest = clock ? await highestTime(rows, clock, after) : await highestNumber(rows, after);
  if (highest === undefined) return { through: undefined };
  // A number does not tell its age, so its lag has to pass.
  await keepWaiting(rows, clock ? showingTime : (rows.options.lag ?? 0));
  const open = await awaitTransactions(rows, highest, clock);
  if (open.length === 0) return { through: highest };

  const isStillOpen = open.some(({ id, isPrepared }) => isPrepared || earlier?.transactions.includes(id));
  const settled = earlier && !isStillOpen ? earlier.value : undefined;
  // The open transactions were listed for `highest`, which deletions may have put below the earlier value.
  const isInReach = settled !== undefined && !(await rows.isBefore(highest, settled));
  const reached = isInReach ? await rows.highest({ after, through: settled }) : undefined;
  const through = (await safeDespite(rows, open, reached ?? after, highest)) ?? reached;
  const left = await rows.within({ after: through ?? after, through: highest }).count({});
  if (left === 0) return { through };
  warnOfOpen(rows, open, left);
  const transactions = open.map(({ id }) => id);
  return { through, deferred: earlier && isStillOpen ? earlier : { value: highest, transactions } };
}

async function highestTime(rows: MarkedRows, clock: ColumnClock, after?: string): Promise<string | undefined> {
  const future = await clock.future();
  if (after !== undefined && (await rows.isBefore(future, after))) {
    rows.warn('MARK_AHEAD', `the mark is at ${after}, which is in the future. Rows written until then are not read.`);
  }
  await warnOfValuesBeyond(rows, future, "the server's clock");
  return rows.highest({ after, before: await clock.limit() });
}

/** A row with a number of its own, far ahead of the sequence, must not take the mark past those that are yet to come. */
async function highestNumber(rows: MarkedRows, after?: string): Promise<string | undefined> {
  const { sequence } = rows.column;
  const highest = await rows.highest({ after });
  const position = await positionOf(rows.db, sequence);
  if (highest === undefined || !position?.isUsed) return highest;
  const through = String(position.value);
  if (!(await rows.isBefore(through, highest))) return highest;
  await warnOfValuesBeyond(rows, through, `the sequence ${sequence!.name}`);
  return rows.highest({ after, through });
}

async function warnOfValuesBeyond(rows: MarkedRows, limit: string, what: string): Promise<void> {
  const furthest = await rows.highest({ after: limit });
  if (furthest === undefined) return;
  const remedy = `They are left until ${what} has passed them, since the mark would otherwise pass the rows in between.`;
  rows.warn('FUTURE_VALUES', `"${rows.column.name}" has values ahead of ${what}, up to ${furthest}. ${remedy}`);
}

/** The highest value below all that the open transactions could commit. */
async function safeDespite(
  rows: MarkedRows,
  open: readonly OpenTransaction[],
  after: string | undefined,
  through: string,
): Promise<string | undefined> {
  const { type, origin, sequence } = rows.column;
  // They are in the order of their start.
  if (open.every(({ lowest }) => lowest !== null)) return rows.highest({ after, through, before: open[0]!.lowest! });
  if (type !== 'bigint' || !origin?.isUnique) return undefined;
  // A value that no other row can have leaves a gap until it is committed.
  return rows.unbrokenEnd(after ?? String((sequence?.start ?? 1n) - 1n), through);
}

function warnOfOpen(rows: MarkedRows, open: readonly OpenTransaction[], left: number): void {
  const others = open.length > 1 ? `, and ${open.length - 1} more` : '';
  const needsStarts = rows.column.isTime && open.some(({ isHidden }) => isHidden);
  const grant = needsStarts
    ? ' As a member of pg_read_all_stats, this role could see when it began, and read further.'
    : '';
  rows.warn(
    'MARK_HELD_BACK',
    `${left === 1 ? '1 new row is' : `${left} new rows are`} left for a later run, because an open transaction may still ` +
      `commit a lower "${rows.column.name}": ${open[0]!.description}${others}. End it, or raise "wait".${grant}`,
  );
}
