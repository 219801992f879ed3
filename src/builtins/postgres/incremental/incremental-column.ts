import { type ArtifactContext, type Db, fatal } from '../../../artifacts/index.js';
import { databaseOf } from '../database-of.js';
import type { TextRow } from '../exact-text-query.js';
import type { KeyedQuery } from '../keyed-query.js';
import { listedColumns } from '../listed-columns.js';
import { quoteName } from '../names.js';

/** The type in which a column's values are compared with a mark. */
export type MarkType = 'bigint' | 'numeric' | 'timestamptz' | 'timestamp' | 'date';

/** The column that `incremental` names, with what the catalogue tells of how it gets its values. */
export interface IncrementalColumn {
  readonly name: string;
  readonly sql: string;
  readonly type: MarkType;
  readonly isTime: boolean;
  /** Whether a timestamp has fewer than six decimals. */
  readonly isRounded: boolean;
  /** Whether a default or a trigger gives it the time of the transaction that writes the row, or a later one. */
  readonly followsClock: boolean;
  /** Absent for an expression or a union. */
  readonly origin: Origin | undefined;
  readonly sequence: Sequence | undefined;
}

/** The column of a table or view that the query passes on. */
export interface Origin {
  /** Such as `public.orders.id`. */
  readonly name: string;
  /** The table's oid and those of its partitions. None for a view. */
  readonly tableIds: readonly string[];
  /** It changes when the table is emptied, made anew or rewritten. */
  readonly file: string;
  readonly isUnique: boolean;
  /** As SQL, or empty. */
  readonly default: string;
  /** Whether a trigger that runs before a row is written mentions it. */
  readonly hasTrigger: boolean;
  readonly isReplicated: boolean;
}

export interface Sequence {
  readonly id: string;
  readonly name: string;
  readonly start: bigint;
  readonly cache: number;
  readonly descends: boolean;
  /** It changes when the sequence is restarted or made anew. */
  readonly file: string;
  readonly isReadable: boolean;
}

/** How far a sequence has got. */
export interface SequencePosition {
  readonly value: bigint;
  readonly isUsed: boolean;
}

/** What the driver tells of a field besides its name and type. */
interface FieldOrigin {
  tableID?: number;
  columnID?: number;
  dataTypeModifier?: number;
}

const markTypes = new Map<number, MarkType>([
  [20, 'bigint'],
  [21, 'bigint'],
  [23, 'bigint'],
  [1700, 'numeric'],
  [1082, 'date'],
  [1114, 'timestamp'],
  [1184, 'timestamptz'],
]);

const originSql = `
  select format('%I.%I.%I', n.nspname, c.relname, a.attname) as name, c.oid || '/' || c.relfilenode as file,
    case when c.relkind in ('r', 'p') then concat_ws(',', c.oid,
      (select string_agg(relid::oid::text, ',') from pg_partition_tree(c.oid))) end as tables,
    exists (select from pg_index where indrelid = c.oid and indisunique and indisvalid and indnkeyatts = 1
      and indkey[0] = a.attnum and indpred is null) as unique,
    (select pg_get_expr(adbin, adrelid) from pg_attrdef where adrelid = c.oid and adnum = a.attnum) as default,
    exists (select from pg_trigger join pg_proc p on p.oid = tgfoid where tgrelid = c.oid and tgtype & 3 = 3
      and strpos(lower(prosrc || encode(tgargs, 'escape')), lower(a.attname)) > 0) as triggered,
    exists (select from pg_subscription_rel
      where srrelid = c.oid or srrelid in (select relid from pg_partition_tree(c.oid))) as replicated
  from pg_class c join pg_namespace n on n.oid = c.relnamespace join pg_attribute a on a.attrelid = c.oid
  where c.oid = $1 and a.attnum = $2`;

const sequenceSql = `
  select c.oid as id, format('%I.%I', n.nspname, c.relname) as name, seqstart, seqcache, seqincrement,
    c.oid || '/' || c.relfilenode as file,
    has_table_privilege(c.oid, 'select') and has_schema_privilege(n.oid, 'usage') as readable
  from pg_sequence join pg_class c on c.oid = seqrelid join pg_namespace n on n.oid = c.relnamespace
  where seqrelid in (
    select objid from pg_depend
    where classid = 'pg_class'::regclass and refobjid = $1 and refobjsubid = $2 and deptype = 'i'
    union all
    select refobjid from pg_attrdef d join pg_depend on classid = 'pg_attrdef'::regclass and objid = d.oid
    where adrelid = $1 and adnum = $2 and pg_get_expr(adbin, adrelid) ~ '^nextval[(][^()]*[)]$')`;

export async function describeColumn(context: ArtifactContext, query: KeyedQuery): Promise<IncrementalColumn> {
  const { property } = context;
  const [field, another] = listedColumns(property, 'incremental', query.fields, 'the query');
  if (another) throw fatal(property.invalid('incremental', 'must name one column.'));
  const { name, dataTypeID, tableID, columnID, dataTypeModifier = -1 } = field as typeof field & FieldOrigin & object;
  const type = markTypes.get(dataTypeID);
  if (!type) {
    const problem = `names "${name}", which is no integer, numeric, timestamp or date. Choose a column that grows with time.`;
    throw fatal(property.invalid('incremental', problem));
  }
  const isTime = type !== 'bigint' && type !== 'numeric';
  const db = databaseOf(context);
  const place = [tableID ?? 0, columnID ?? 0];
  const origin = await originAt(db, place);
  return {
    name,
    sql: quoteName(name),
    type,
    isTime,
    isRounded: (dataTypeModifier >= 0 && dataTypeModifier < 6) || /timestamp\(\d/i.test(origin?.default ?? ''),
    followsClock: isTime && origin !== undefined && followsClock(type, origin),
    origin,
    sequence: isTime ? undefined : await sequenceAt(db, place),
  };
}

function followsClock(type: MarkType, origin: Origin): boolean {
  // Each of these can be earlier than its transaction. A procedure keeps one statement_timestamp over all its commits.
  if (/date_trunc|interval|statement_timestamp/i.test(origin.default)) return false;
  if (type !== 'date' && /date\b/i.test(origin.default)) return false;
  return /now\(|_timestamp|localtimestamp|current_date/i.test(origin.default) || origin.hasTrigger;
}

async function originAt(db: Db, place: number[]): Promise<Origin | undefined> {
  const [row] = (await db.query<TextRow>(originSql, place, { text: true })).rows;
  return (
    row && {
      name: row.name!,
      tableIds: row.tables?.split(',') ?? [],
      file: row.file!,
      isUnique: row.unique === 't',
      default: row.default ?? '',
      hasTrigger: row.triggered === 't',
      isReplicated: row.replicated === 't',
    }
  );
}

async function sequenceAt(db: Db, place: number[]): Promise<Sequence | undefined> {
  const [row] = (await db.query<TextRow>(sequenceSql, place, { text: true })).rows;
  return (
    row && {
      id: row.id!,
      name: row.name!,
      start: BigInt(row.seqstart!),
      cache: Number(row.seqcache),
      descends: row.seqincrement!.startsWith('-'),
      file: row.file!,
      isReadable: row.readable === 't',
    }
  );
}

/** Undefined without a sequence that may be read. `pg_sequence_last_value` would lock it as a writer does. */
export async function positionOf(db: Db, sequence: Sequence | undefined): Promise<SequencePosition | undefined> {
  if (!sequence?.isReadable) return undefined;
  const [row] = (await db.query<TextRow>(`select last_value, is_called from ${sequence.name}`, [], { text: true }))
    .rows;
  const isUsed = row!.is_called === 't';
  return { value: BigInt(row!.last_value!) - (isUsed ? 0n : 1n), isUsed };
}
