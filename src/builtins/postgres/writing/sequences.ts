import { codeOf, type Db, messageOf } from '../../../artifacts/index.js';
import type { Column, Table } from '../describe-table.js';
import { quoteName } from '../names.js';
import { columnsBehind, type TableColumn } from '../view-columns.js';
import type { Findings } from './findings.js';

interface Sequence {
  name: string;
  ascends: string;
  min: string;
  max: string;
}

const sequenceSql = `
  select format('%s.%I', relnamespace::regnamespace, relname) as name, seqincrement > 0 as ascends,
    seqmin as min, seqmax as max
  from pg_sequence join pg_class on oid = seqrelid where seqrelid = $1::oid`;

const noPrivilege = '42501';

/** The columns that a sequence numbers, each with the one that has the sequence: itself, or one behind a view. */
export async function numberedColumns(db: Db, table: Table): Promise<Map<Column, TableColumn>> {
  const behind = await columnsBehind(db, table);
  const numbered = new Map<Column, TableColumn>();
  for (const column of table.columns) {
    const owner = [{ table, column }, ...(behind.get(column) ?? [])].find((each) => each.column.sequence !== null);
    if (owner) numbered.set(column, owner);
  }
  return numbered;
}

/** After explicit values in a serial or identity column, moves its sequence past them, or warns that it lags. */
export async function checkSequence(
  db: Db,
  column: Column,
  owner: TableColumn,
  advance: boolean,
  findings: Findings,
): Promise<void> {
  const oid = owner.column.sequence;
  const [sequence] = (await db.query<Sequence>(sequenceSql, [oid], { text: true })).rows;
  if (!sequence) return;
  const lagging = laggingSql(owner, sequence);
  try {
    await db.transaction(async () => {
      if (advance) {
        // Partitions end at the same time, and none may move the sequence back.
        await db.query(`select pg_advisory_xact_lock('pg_sequence'::regclass::int, $1::oid::int)`, [oid]);
        await db.query(`select setval($1::oid::regclass, furthest::bigint) ${lagging}`, [oid]);
      } else if ((await db.query(`select ${lagging}`)).rows.length > 0) {
        const problem =
          `was given values that its sequence ${sequence.name} has not reached, so a later insert may repeat one. ` +
          `Set postgresWriter's "advanceSequences" to true, or call setval.`;
        findings.warn('SEQUENCE_BEHIND', column, problem);
      }
    });
  } catch (error) {
    if (advance || codeOf(error) !== noPrivilege) throw error;
    const problem =
      `was given values, which do not advance its sequence ${sequence.name}, so a later insert may repeat one. ` +
      `This role cannot tell (${messageOf(error)}). Grant it SELECT, or call setval as the owner.`;
    findings.warn('SEQUENCE_BEHIND', column, problem);
  }
}

/** A FROM clause with one row, the `furthest` value, when the sequence has yet to pass that. */
function laggingSql({ table, column }: TableColumn, { name, ascends, min, max }: Sequence): string {
  const [furthest, beyond] = ascends === 't' ? ['max', '>'] : ['min', '<'];
  const value = quoteName(column.name);
  return `from (select ${furthest}(${value}) as furthest from ${table.name} where ${value} between ${min} and ${max}) as stored,
    ${name} as sequence
    where furthest ${beyond} last_value or (furthest = last_value and not is_called)`;
}
