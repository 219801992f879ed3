import { BatchRuntimeError, codeOf, type Db } from '../../../artifacts/index.js';
import { quoted } from '../../files/file-errors.js';
import type { Column, Table } from '../describe-table.js';
import { encodeValue } from '../values/encode-value.js';
import { isRowFault, type PostgresError } from './row-faults.js';
import type { Batch } from './row-mapper.js';

/** The text of each of a row's values. */
type Values = Map<Column, string | null>;

const maxValuesShown = 8;

/**
 * Adds the column and value, or the key, to the message of the error that one row has caused. The error keeps its
 * class and code. `row` gives that row, as the item had it.
 */
export async function nameTheFault(db: Db, table: Table, error: unknown, row: () => Batch): Promise<void> {
  if (!(error instanceof Error) || error instanceof BatchRuntimeError) return;
  if (nameTheKey(error)) return;
  const { columns, rows } = row();
  const values: Values = new Map(columns.map((column, place) => [column, encodeValue(rows[0]![place], column)]));
  const show = (column: Column): string => {
    const text = values.get(column) ?? null;
    return text === null ? 'null' : quoted(text);
  };
  const culprits = reportedColumns(table, error) ?? (await refusingColumns(db, values, error));
  const blamed = culprits.map((column) =>
    values.has(column) ? `column "${column.name}", value ${show(column)}` : `the item has no "${column.name}"`,
  );
  const whole = columns.slice(0, maxValuesShown).map((column) => `${column.name} ${show(column)}`);
  if (columns.length > maxValuesShown) whole.push('…');
  error.message += blamed.length > 0 ? ` (${blamed.join('; ')})` : ` (in the row with ${whole.join(', ')})`;
}

/** Adds the key to the message of an error about one. False for any other error. */
export function nameTheKey(error: PostgresError): boolean {
  if (!error.detail?.startsWith('Key (')) return false;
  error.message += `. ${error.detail}`;
  return true;
}

function reportedColumns(table: Table, { where, column, constraint, dataType }: PostgresError): Column[] | undefined {
  const name = /^COPY .*?, line \d+, column (.+?): /m.exec(where ?? '')?.[1] ?? column;
  // A domain's constraint may have the name of one of the table's.
  const isOfTable = constraint !== undefined && dataType === undefined && Object.hasOwn(table.constraints, constraint);
  const constrained = isOfTable ? table.constraints[constraint]! : [];
  const names = name === undefined ? constrained : [name];
  const columns = table.columns.filter((each) => names.includes(each.name));
  return columns.length > 0 ? columns : undefined;
}

/** INSERT does not say which value it could not read, so the likely ones are offered to their types one at a time. */
async function refusingColumns(db: Db, values: Values, error: PostgresError): Promise<Column[]> {
  if (!codeOf(error)?.startsWith('22') && error.dataType === undefined) return [];
  const quotedInMessage = [...values].filter(([, text]) => error.message.endsWith(`: "${text}"`));
  if (quotedInMessage.length === 1) return [quotedInMessage[0]![0]];
  for (const [column, text] of values) {
    // A cast would cut text to length in silence, and the record would take JSON text for a JSON string.
    const sql = column.type.startsWith('json')
      ? `select $1::text::${column.declaredType}`
      : `select * from json_to_record(json_build_object('value', $1::text)) as probe (value ${column.declaredType})`;
    try {
      await db.transaction(() => db.query(sql, [text], { text: true }));
    } catch (refusal) {
      if (codeOf(refusal) === codeOf(error)) return [column];
      // The role may lack the right to name the type.
      if (!isRowFault(refusal) && !codeOf(refusal)?.startsWith('42')) throw refusal;
    }
  }
  return [];
}
