import pg from 'pg';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import type { CopyData } from '../../model/sql/db.js';

// What a statement needs before it takes turns with those of other calls, and is perhaps sent twice.

const { prepareValue } = (pg as unknown as { utils: { prepareValue: (value: unknown) => unknown } }).utils;

const movesSavepoints = /^\s*(savepoint|release|rollback)\b/i;
const goesByConnection = /^\s*set\b|\b(set_config|currval|lastval)\s*\(/i;

/** Refuses a statement that would act on those of other calls, or go by them, unawares. */
export function checkShareable(text: string, isInTransaction: boolean): void {
  const match = movesSavepoints.exec(text) ?? (isInTransaction ? null : goesByConnection.exec(text));
  if (!match) return;
  const message =
    `With batchwright.itemConcurrency all calls share one connection, so ${match[1] ?? 'SET'} would mix up their ` +
    'statements. Use db.transaction in place of a savepoint and around a setting and its use, and RETURNING for a new id.';
  throw fatal(new BatchRuntimeError('STATEMENT_NOT_CONCURRENT', message));
}

/** The values as they are now, in the form in which they are sent. Their owner may go on to change them. */
export function valuesNow(values: readonly unknown[] | undefined): readonly unknown[] | undefined {
  if (!Array.isArray(values)) return values;
  return values
    .map((value) => prepareValue(value))
    .map((value) => (Buffer.isBuffer(value) ? Buffer.from(value) : value));
}

/** Copies, for the same reason. */
export async function piecesOf(data: CopyData): Promise<Buffer[]> {
  const pieces: Buffer[] = [];
  const all = typeof data === 'string' || data instanceof Uint8Array ? [data] : data;
  for await (const piece of all) pieces.push(Buffer.from(piece));
  return pieces;
}
