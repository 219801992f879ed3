import { type Db, didYouMean, fatal, type TypedProperties } from '../../artifacts/index.js';
import { splitNames } from './names.js';
import { operatorSchemaSql } from './operators.js';

/** A column, with any domain replaced by the type under it. */
export interface Column {
  readonly name: string;
  /** The key whose values it was made for, where its name does not tell. */
  readonly heading: string | null;
  /** Its number in the catalogue. */
  readonly number: number;
  /** The type's own name, such as `int4`. For an array, that of its elements. */
  readonly type: string;
  readonly isArray: boolean;
  /** The type in SQL and without a length, so that a cast to it never truncates. */
  readonly castType: string;
  /** The type as it was declared, with its length or domain. */
  readonly declaredType: string;
  /** The decimals that a number or a time keeps, where the type limits them. */
  readonly scale: number | null;
  /** For `money`, how the database's locale writes one and a half. */
  readonly moneySample: string | null;
  /** The schema of the type's own `=`, when an extension supplies it. */
  readonly operatorSchema: string | null;
  /** Whether the empty string is a value of the type. */
  readonly takesEmpty: boolean;
  /** Whether leaving the column out may give something other than null. */
  readonly hasDefault: boolean;
  readonly hasConstantDefault: boolean;
  /** The oid of the sequence that numbers the column. */
  readonly sequence: string | null;
  readonly generated: boolean;
  readonly alwaysIdentity: boolean;
  readonly inPrimaryKey: boolean;
}

/** A unique index, which an upsert can find rows by. */
export interface UniqueIndex {
  /** The columns that it holds as they are. */
  readonly columns: readonly string[];
  /** Its other parts in SQL, such as `lower(email)`, and the columns that they read. */
  readonly expressions: readonly string[];
  readonly expressionColumns: readonly string[];
  /** The WHERE clause of a partial index. */
  readonly predicate: string | null;
  readonly nullsAreEqual: boolean;
  /** The columns and the WHERE clause in SQL, for a message. */
  readonly definition: string;
}

/** What the built-ins need to know of a table or view. */
export interface Table {
  /** Quoted and qualified, for use in SQL. */
  readonly name: string;
  readonly oid: string;
  readonly isView: boolean;
  readonly columns: readonly Column[];
  /** COPY refuses views and tables under row-level security, and ignores rules. */
  readonly takesCopy: boolean;
  readonly isForeign: boolean;
  readonly hasRowSecurity: boolean;
  /** Whether a trigger or a rule gets each row before it is inserted, and so may change or drop it. */
  readonly interceptsRows: boolean;
  /** Whether it, or a partition of it, has any trigger other than those of its constraints. */
  readonly hasTriggers: boolean;
  readonly refersToItself: boolean;
  /** Whether it is known to have no unique or exclusion index. That of a view or a foreign table lies elsewhere. */
  readonly conflictsWithNothing: boolean;
  readonly uniqueIndexes: readonly UniqueIndex[];
  /** The columns of each constraint, by its name. */
  readonly constraints: Readonly<Record<string, readonly string[]>>;
  /** The session's DateStyle, such as `ISO, MDY`. */
  readonly dateStyle: string;
  /** False when the session takes NULL in an array for the word. */
  readonly readsArrayNulls: boolean;
  /** The constraints that are checked at commit, quoted and qualified. */
  readonly deferredConstraints: readonly string[];
}

/** Begins the comment of a column that takes the values of a key with another name. */
export const headingComment = 'Loaded from: ';

const candidatesSql = `
  select c.oid::text, n.nspname as schema, c.relname as name, pg_table_is_visible(c.oid) as visible
  from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f') and lower(c.relname) in (lower($1::text::name), lower($2::text::name))`;

const visibleNamesSql = `
  select relname as name from pg_class
  where relkind in ('r', 'p', 'v') and relnamespace <> 'pg_catalog'::regnamespace and pg_table_is_visible(oid)`;

/** Bits of `pg_trigger.tgtype`. */
const rowInsert = 1 | 4;
const beforeOrInstead = 2 | 64;

const tableSql = `
  with recursive typed (attnum, type, modifier) as (
    select attnum, atttypid, atttypmod from pg_attribute where attrelid = $1::oid and attnum > 0 and not attisdropped
    union all
    select attnum, typbasetype, typtypmod from typed join pg_type on pg_type.oid = type where typtype = 'd'
  )
  select json_build_object(
    'name', format('%I.%I', n.nspname, c.relname),
    'oid', c.oid::text,
    'isView', c.relkind = 'v',
    'takesCopy', c.relkind <> 'v' and not c.relhasrules and not row_security_active(c.oid),
    'isForeign', c.relkind = 'f',
    'hasRowSecurity', row_security_active(c.oid),
    'interceptsRows', exists (select from pg_rewrite where ev_class = c.oid and ev_type = '3') or exists (
      select from pg_trigger where tgtype & ${rowInsert} = ${rowInsert} and tgtype & ${beforeOrInstead} > 0 and tgenabled <> 'D'
        and (tgrelid = c.oid or tgrelid in (select relid from pg_partition_tree(c.oid)))),
    'hasTriggers', exists (select from pg_trigger where not tgisinternal
        and (tgrelid = c.oid or tgrelid in (select relid from pg_partition_tree(c.oid)))),
    'dateStyle', current_setting('DateStyle'),
    'readsArrayNulls', current_setting('array_nulls')::boolean,
    'conflictsWithNothing', c.relkind in ('r', 'p') and not c.relhasrules and not exists (
      select from pg_index where (indisunique or indisexclusion)
        and (indrelid = c.oid or indrelid in (select relid from pg_partition_tree(c.oid)))),
    'uniqueIndexes', array(
      select json_build_object(
        'columns', array(
          select attname from generate_series(0, indnkeyatts - 1) as place
          join pg_attribute on attrelid = c.oid and attnum = indkey[place]),
        'expressions', array(
          select pg_get_indexdef(indexrelid, place + 1, false) from generate_series(0, indnkeyatts - 1) as place
          where indkey[place] = 0),
        'expressionColumns', array(
          select attname from pg_attribute
          where attrelid = c.oid and indexprs::text like '% :varattno ' || attnum || ' %'),
        'predicate', pg_get_expr(indpred, c.oid),
        'nullsAreEqual', coalesce(to_json(i) ->> 'indnullsnotdistinct' = 'true', false),
        'definition', substring(pg_get_indexdef(indexrelid, 0, true) from ' USING [^ ]+ (.*)$'))
      from pg_index i where indrelid = c.oid and indisunique and indisvalid order by indexrelid),
    'constraints', (
      select coalesce(json_object_agg(conname, array(
        select attname from pg_attribute where attrelid = c.oid and attnum = any (conkey) order by attnum)), '{}')
      from pg_constraint where conrelid = c.oid),
    'refersToItself', exists (select from pg_constraint where conrelid = c.oid and confrelid = c.oid),
    'deferredConstraints', array(
      select distinct format('%s.%I', connamespace::regnamespace, conname) from pg_constraint
      where condeferred and (conrelid = c.oid or conrelid in (select relid from pg_partition_tree(c.oid)))),
    'columns', array(
      select json_build_object(
        'name', a.attname,
        'heading', substring(col_description(c.oid, a.attnum) from '^${headingComment}(.*)$'),
        'number', a.attnum,
        'type', coalesce(element.typname, t.typname),
        'isArray', element.oid is not null,
        'castType', format('%s.%I', t.typnamespace::regnamespace, t.typname),
        'declaredType', format_type(a.atttypid, a.atttypmod),
        'scale', case when modifier < 0 then null
          when t.typname = 'numeric' then (((modifier - 4) & 2047) # 1024) - 1024
          when t.typcategory = 'D' then modifier end,
        'moneySample', case when t.typname = 'money' then 1.5::money::text end,
        'operatorSchema', (${operatorSchemaSql('t.oid')}),
        'takesEmpty', t.typcategory = 'S' or t.typname in ('char', 'xml', 'varbit', 'tsvector', 'tsquery', 'hstore', 'ltree')
          or exists (select from pg_enum where enumtypid = t.oid and enumlabel = ''),
        'hasDefault', a.atthasdef or a.attidentity <> '' or a.atttypid <> t.oid or c.relkind = 'v',
        'hasConstantDefault', coalesce(pg_get_expr(d.adbin, c.oid) !~ '[(]|^(CURRENT_|LOCAL)TIME', false),
        'sequence', (
          select seqrelid::text from pg_sequence where seqrelid in (
            select refobjid from pg_depend
            where classid = 'pg_attrdef'::regclass and objid = d.oid and refclassid = 'pg_class'::regclass
              and pg_get_expr(d.adbin, c.oid) ~ '^"?nextval' and t.typcategory = 'N'
            union all
            select objid from pg_depend
            where classid = 'pg_class'::regclass and deptype = 'i' and refclassid = 'pg_class'::regclass
              and refobjid = c.oid and refobjsubid = a.attnum)
          limit 1),
        'generated', a.attgenerated <> '',
        'alwaysIdentity', a.attidentity = 'a',
        'inPrimaryKey', exists (select from pg_constraint where conrelid = c.oid and contype = 'p' and a.attnum = any (conkey)))
      from typed
      join pg_attribute a on a.attrelid = c.oid and a.attnum = typed.attnum
      join pg_type t on t.oid = typed.type and t.typtype <> 'd'
      left join pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum
      left join pg_type element on element.oid = t.typelem and t.typcategory = 'A'
      order by a.attnum)
  ) as description
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.oid = $1::oid`;

interface Candidate {
  oid: string;
  schema: string;
  name: string;
  visible: string;
}

/** Looks up the table that the `table` property names. The property's text reaches Postgres only as a bound value. */
export async function describeTable(db: Db, property: TypedProperties): Promise<Table> {
  const written = property.string('table').trim();
  const table = await findTable(db, written);
  if (table) return table;
  const remedy = ' Create it first, in a sqlBatchlet step for example, or set "createTable".';
  throw fatal(property.invalid('table', `is "${written}", ${await explainAbsence(db, written, remedy)}`));
}

/** Undefined when there is no such table. */
export async function findTable(db: Db, name: string): Promise<Table | undefined> {
  const written = name.trim();
  const found = choose(await namesakesOf(db, written), written, splitNames(written, '.'));
  return found && describeTableByOid(db, found.oid);
}

async function namesakesOf(db: Db, written: string): Promise<Candidate[]> {
  const values = [written, splitNames(written, '.').at(-1) ?? ''];
  return (await db.query<Candidate>(candidatesSql, values, { text: true })).rows;
}

export async function describeTableByOid(db: Db, oid: string): Promise<Table> {
  const described = await db.query<{ description: string }>(tableSql, [oid], { text: true });
  return JSON.parse(described.rows[0]!.description) as Table;
}

/** The exact spelling wins, then the lower case that SQL folds names to, then the only one in any case. */
function choose(candidates: Candidate[], written: string, parts: string[]): Candidate | undefined {
  const readings = [[undefined, written], parts.length === 1 ? [undefined, ...parts] : parts];
  const comparisons = [
    (actual: string, wanted: string) => actual === wanted,
    (actual: string, wanted: string) => actual === wanted.toLowerCase(),
    (actual: string, wanted: string) => actual.toLowerCase() === wanted.toLowerCase(),
  ];
  for (const same of comparisons) {
    for (const [schema, name = '', extra] of readings) {
      const matches = candidates.filter(
        (table) =>
          same(table.name, name) && (schema === undefined ? table.visible === 't' : same(table.schema, schema)),
      );
      if (matches.length === 1 && extra === undefined) return matches[0];
    }
  }
  return undefined;
}

/** Goes on from `is "name", `. The remedy is for when no table has a similar name. */
export async function explainAbsence(db: Db, written: string, remedy: string): Promise<string> {
  const namesakes = await namesakesOf(db, written);
  if (namesakes.length > 0) {
    const names = namesakes.map(({ schema, name }) => `${schema}.${name}`);
    return `but no such table exists on the search path. Did you mean ${names.join(' or ')}?`;
  }
  const names = (await db.query<{ name: string }>(visibleNamesSql)).rows.map(({ name }) => name);
  return `but no such table exists.${didYouMean(written, names) || remedy}`;
}
