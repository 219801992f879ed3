import { createHash } from 'node:crypto';
import { BatchRuntimeError, codeOf, fatal, sqlTokens } from '../../../artifacts/index.js';
import { queryProperties } from '../query-properties.js';
import type { Deferred } from './horizon.js';
import type { MarkType, SequencePosition } from './incremental-column.js';
import type { MarkedRows } from './marked-rows.js';

/** What a mark's value depends on. Stored marks have it, so fields may be added and never changed. */
export interface Basis {
  /** The column, and the kind of its values. */
  readonly column: string;
  /** A digest of all that chooses the query's rows. */
  readonly selection: string;
  readonly tableFile?: string | undefined;
  readonly sequenceFile?: string | undefined;
  readonly sequencePosition?: string | undefined;
  /** The last range that had rows, which ends at the mark, and how many. */
  readonly counted?: { readonly after: string | undefined; readonly rows: number } | undefined;
  readonly deferred?: Deferred | undefined;
}

const day = String.raw`\d{4}-\d\d-\d\d`;
const time = String.raw`[T ]\d\d:\d\d(:\d\d(\.\d+)?)?`;
const spellings: Record<MarkType, [pattern: RegExp, example: string]> = {
  bigint: [/^-?\d+$/, '41200'],
  numeric: [/^-?\d+(\.\d+)?$/, '41200'],
  date: [new RegExp(`^${day}$`), '2027-01-04'],
  timestamp: [new RegExp(`^${day}(${time})?$`), '2027-01-04T02:00:00'],
  timestamptz: [new RegExp(String.raw`^${day}(${time}( ?(Z|[+-]\d\d(:?\d\d)?))?)?$`), '2027-01-04T02:00:00Z'],
};

export function basisOf(rows: MarkedRows, position: SequencePosition | undefined): Basis {
  const { origin, sequence } = rows.column;
  return {
    column: columnOf(rows),
    selection: selectionOf(rows),
    tableFile: origin?.file,
    sequenceFile: sequence?.file,
    sequencePosition: position && String(position.value),
  };
}

export function columnOf({ column: { name, type, isTime, origin } }: MarkedRows): string {
  return `${origin?.name ?? name} (${isTime ? type : 'number'})`;
}

/** It leaves out the select list, so that a column may be added. */
function selectionOf({ context }: MarkedRows): string {
  const { property, step } = context;
  const tokens = Array.from(sqlTokens(property.string('query')), ({ text }) =>
    /^\w+$/.test(text) ? text.toLowerCase() : text,
  );
  let depth = 0;
  const from = tokens.findIndex((token) => {
    depth += Number(token === '(') - Number(token === ')');
    return depth === 0 && token === 'from';
  });
  const choosing = tokens.slice(tokens[0] === 'select' ? Math.max(from, 0) : 0).filter((token) => token !== ';');
  const { datasource, 'param.NAME': parameters } = property.read(queryProperties);
  const values = choosing.flatMap((token) => (token[0] === ':' ? [parameters.get(token.slice(1))] : []));
  const keys = step.partition === null ? [property.optional('from'), property.optional('to')] : [];
  const parts = [choosing, values, datasource?.toLowerCase(), keys.some(Boolean) ? keys : []];
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 16);
}

/** Refuses a mark that was made for another column or, unless the job names the mark, for other rows. */
export function checkSameSource(rows: MarkedRows, name: string, then: Basis | undefined, now: Basis): void {
  if (!then) return;
  const refuse = (text: string): Error => fatal(new BatchRuntimeError('MARK_CHANGED', rows.message(text)));
  if (then.column !== now.column) {
    throw refuse(
      `the mark "${name}" was made for ${then.column ?? 'another reader'}, and "incremental" is now ${now.column}. Change ` +
        'that back, or say where to go on with "batchwright mark set", or read everything after "batchwright mark reset".',
    );
  }
  if (then.selection === now.selection || rows.options.mark !== undefined) return;
  throw refuse(
    `the mark "${name}" was made for other rows: the query's tables or conditions, their parameters or the datasource ` +
      `have changed. For a mark for each value, name it after that, as in mark="#{jobParameters['region']}". To go on ` +
      `with this one whatever the query is, set mark="${name}".`,
  );
}

/** A mark that a person has set, as Postgres spells it. */
export async function valueSetByHand(rows: MarkedRows, name: string, value: unknown): Promise<string> {
  const { type } = rows.column;
  const [pattern, example] = spellings[type];
  const isExact = typeof value === 'string' || typeof value === 'bigint' || Number.isSafeInteger(value);
  const text = value instanceof Date ? value.toISOString() : isExact ? String(value).trim() : JSON.stringify(value);
  const problem = `the mark "${name}" is ${text}, which is no value of "${rows.column.name}". Set it like ${example}.`;
  const invalid = (): Error => fatal(new BatchRuntimeError('MARK_INVALID', rows.message(problem)));
  if (!pattern.test(text) || (typeof value === 'number' && !isExact)) throw invalid();
  return (await rows.ask(`$1::${type}`, text).catch((error: unknown) => {
    throw codeOf(error)?.startsWith('22') ? invalid() : error;
  }))!;
}

/** Notices numbers that have begun again, which would put new rows behind the mark. */
export async function checkNotBack(
  rows: MarkedRows,
  { name, value }: { name: string; value: string },
  then: Basis | undefined,
  now: Basis,
): Promise<void> {
  const { column } = rows;
  if (column.isTime) return;
  const highest = await rows.highest({});
  const position = now.sequencePosition;
  const areRowsBehind = highest !== undefined && (await rows.isBefore(highest, value));
  const isSequenceBehind = position !== undefined && (await rows.isBefore(position, value));
  const hasChanged = (field: keyof Basis): boolean => then?.[field] !== undefined && then[field] !== now[field];
  const refuse = (cause: string): Error => {
    const remedy =
      'To read everything, run "batchwright mark reset". To go on after a value, even the same, use "batchwright mark set".';
    const text = `${cause}, so new rows may lie behind the mark "${name}", which is at ${value}. ${remedy}`;
    return fatal(new BatchRuntimeError('SOURCE_WENT_BACK', rows.message(text)));
  };
  if (isSequenceBehind && hasChanged('sequencePosition'))
    throw refuse(`the sequence ${column.sequence!.name} is now at ${position}`);
  if (hasChanged('tableFile') && (column.sequence ? hasChanged('sequenceFile') : areRowsBehind))
    throw refuse(`the table of "${column.name}" has been made anew or emptied, and its numbers may have begun again`);
  if (areRowsBehind && (position === undefined || isSequenceBehind)) {
    const text = `the mark "${name}" is at ${value}, and the highest "${column.name}" is ${highest}. No row up to the mark is read.`;
    rows.warn('MARK_AHEAD', `${text} If the numbers have begun again, run "batchwright mark reset".`);
  }
}

/** Counts the last range again. More rows than it had are the proof that an assumption does not hold. */
export async function recount(rows: MarkedRows, value: string, then: Basis, now: Basis): Promise<Basis['counted']> {
  if (!then.counted || then.selection !== now.selection) return undefined;
  const { after } = then.counted;
  const count = await rows.within({ after, through: value }).count({});
  if (count > then.counted.rows) {
    rows.warn(
      'ROWS_BEHIND_MARK',
      `the range of "${rows.column.name}" ${after === undefined ? '' : `after ${after} and `}up to ${value} had ` +
        `${then.counted.rows} rows when it was read, and now has ${count}. The others came later, and no run reads them. ` +
        `Set or raise "lag". To read that range again, use "batchwright mark ${after === undefined ? 'reset' : 'set'}".`,
    );
  }
  return { after, rows: count };
}
