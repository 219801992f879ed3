import { BatchRuntimeError, fatal } from '../../../artifacts/index.js';
import type { SequencePosition } from './incremental-column.js';
import type { MarkedRows } from './marked-rows.js';

/** Refuses a source of which open transactions tell too little, and warns where the catalogue cannot vouch for one. */
export async function checkAssumptions(rows: MarkedRows, position: SequencePosition | undefined): Promise<void> {
  const { column, options, query } = rows;
  const { name, sequence } = column;
  const refuse = (text: string, code = 'INCREMENTAL_UNSAFE'): Error =>
    fatal(new BatchRuntimeError(code, rows.message(text)));

  const nulls = await query.select({}, (fromWhere) => `select true ${fromWhere} and ${column.sql} is null limit 1`);
  if (nulls.length > 0) {
    const remedy = 'Give them a value, as with coalesce(updated_at, created_at), or leave them out of the query.';
    throw refuse(`"${name}" is null in some rows, which no run would read. ${remedy}`, 'INCREMENTAL_NULL');
  }
  if (sequence?.descends) throw refuse(`the sequence ${sequence.name} counts down. Choose a column that grows.`);
  const isStandby = (await rows.ask('pg_is_in_recovery()')) === 't';
  if (isStandby && !column.isTime) {
    const remedy = 'Read from the primary, or by a timestamp with a "lag".';
    throw refuse(`a standby cannot tell which values of "${name}" are still to be committed on its primary. ${remedy}`);
  }
  if (options.lag !== undefined) return;

  if (sequence && sequence.cache > 1) {
    throw refuse(
      `each session takes ${sequence.cache} values of ${sequence.name} at once, and may use a low one at any later time. ` +
        `Run "alter sequence ${sequence.name} cache 1", or set "lag" to the longest life of a session that writes.`,
    );
  }
  const elsewhere = isStandby ? 'this is a standby' : await otherServerOf(rows);
  if (elsewhere) {
    throw refuse(
      `${elsewhere}, so the transactions that write the rows cannot be seen, and one that commits late would be missed. ` +
        'Read from the server that they run on, or set "lag" to the longest that a row may take to arrive here.',
    );
  }
  if (await isFilledByServer(rows, position)) return;
  rows.warn(
    'INCREMENTAL_UNPROVEN',
    `nothing shows that "${name}" comes from ${column.isTime ? "the server's clock" : 'a sequence'}, within the ` +
      'transaction that writes the row. A value that is taken before that begins can be missed. Set "lag" to the longest ' +
      'time between the two, or to 0s if there is none.',
  );
}

async function otherServerOf({ column, query }: MarkedRows): Promise<string | undefined> {
  if (column.origin?.isReplicated) return 'the table is filled by logical replication';
  if (column.origin?.tableIds.length === 1 || column.sequence) return undefined;
  const [plan] = await query.select({}, (fromWhere) => `explain (format json) select * ${fromWhere}`);
  return plan!['QUERY PLAN']!.includes('"Node Type": "Foreign Scan"') ? 'the query reads a foreign table' : undefined;
}

async function isFilledByServer(rows: MarkedRows, position: SequencePosition | undefined): Promise<boolean> {
  const { isTime, followsClock, sequence } = rows.column;
  if (isTime) return followsClock;
  if (!sequence) return false;
  return position?.isUsed !== false || (await rows.highest({ after: String(position.value) })) === undefined;
}
