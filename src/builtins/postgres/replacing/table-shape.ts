import { type Db, fatal, type TypedProperties } from '../../../artifacts/index.js';
import type { Table } from '../describe-table.js';

/** A foreign key, with its columns in matching order. Tables are quoted and qualified. */
export interface ForeignKey {
  readonly name: string;
  readonly child: string;
  readonly childColumns: readonly string[];
  readonly parent: string;
  readonly parentColumns: readonly string[];
  /** Whether deleting a parent deletes or changes its children, where another key would raise an error. */
  readonly cascades: boolean;
  readonly isDeferred: boolean;
  /** Whether this role sees the key in every row of the table at the other end. */
  readonly isVisible: boolean;
}

/** What replacing a table's rows must know of it, besides its columns. */
export interface TableShape {
  readonly schema: string;
  readonly name: string;
  readonly hasRules: boolean;
  /** Whether it is partitioned or a partition, and so takes only some keys. */
  readonly hasBounds: boolean;
  /** Those of the privileges that a replacement needs which the role lacks. */
  readonly lackingPrivileges: readonly string[];
  /** The unique and exclusion indexes. `definition` follows the table's name, or for an exclusion the constraint's. */
  readonly indexes: readonly { name: string; isExclusion: boolean; definition: string }[];
  /** The defaults that draw on a sequence, which they name as text so as not to depend on it. */
  readonly sequenceDefaults: readonly { column: string; expression: string }[];
  readonly notNullColumns: readonly string[];
  /** The columns and checks in SQL, to tell when they have changed. */
  readonly definitions: readonly string[];
  readonly outgoing: readonly ForeignKey[];
  readonly incoming: readonly ForeignKey[];
}

const nameSql = (oid: string): string => `(
  select format('%I.%I', nspname, relname) from pg_class r join pg_namespace s on s.oid = relnamespace where r.oid = ${oid})`;

const columnsSql = (table: string, numbers: string): string => `array(
  select attname from unnest(${numbers}) with ordinality as key (number, place)
  join pg_attribute on attrelid = ${table} and attnum = number order by place)`;

/** Postgres repeats a key for each partition at either end. `own` and `other` are the columns for its two tables. */
function foreignKeysSql(own: string, other: string, otherColumns: string, tables: string): string {
  return `array(
    select json_build_object(
      'name', k.conname,
      'child', ${nameSql('k.conrelid')},
      'childColumns', ${columnsSql('k.conrelid', 'k.conkey')},
      'parent', ${nameSql('k.confrelid')},
      'parentColumns', ${columnsSql('k.confrelid', 'k.confkey')},
      'cascades', k.confdeltype in ('c', 'n', 'd'),
      'isDeferred', k.condeferred,
      'isVisible', not row_security_active(k.${other})
        and has_schema_privilege((select relnamespace from pg_class where oid = k.${other}), 'usage')
        and (select bool_and(has_column_privilege(k.${other}, number, 'select')) from unnest(k.${otherColumns}) as number))
    from pg_constraint k
    where k.contype = 'f' and k.${own} in (${tables})
      and not exists (select from pg_constraint above where above.oid = k.conparentid and above.${own} in (${tables}))
    order by k.oid)`;
}

const shapeSql = `
  with recursive family (oid) as (
    select $1::oid union select inhrelid from pg_inherits join family on inhparent = family.oid)
  select json_build_object(
    'schema', n.nspname,
    'name', c.relname,
    'hasRules', exists (select from pg_rewrite where ev_class = c.oid),
    'hasBounds', c.relkind = 'p' or c.relispartition,
    'lackingPrivileges', array(
      select name from unnest(array['SELECT', 'INSERT', 'DELETE']) as name where not has_table_privilege(c.oid, name)),
    'indexes', array(
      select json_build_object(
        'name', (select relname from pg_class where oid = indexrelid),
        'isExclusion', indisexclusion,
        'definition', case when indisexclusion
          then (select regexp_replace(pg_get_constraintdef(oid), ' DEFERRABLE( INITIALLY DEFERRED)?$', '')
            from pg_constraint where conindid = indexrelid and contype <> 'f')
          else substring(pg_get_indexdef(indexrelid) from ' (USING [^ ]+ [(].*)$') end)
      from pg_index where indrelid = c.oid and (indisunique or indisexclusion) and indisvalid order by indexrelid),
    'sequenceDefaults', array(
      select json_build_object('column', attname, 'expression', case when attidentity <> ''
        then format('nextval(%L::text::regclass)', pg_get_serial_sequence(c.oid::regclass::text, attname))
        else replace(pg_get_expr(adbin, c.oid), '''::regclass)', '''::text::regclass)') end)
      from pg_attribute left join pg_attrdef on adrelid = attrelid and adnum = attnum
      where attrelid = c.oid and not attisdropped and (attidentity <> '' or pg_get_expr(adbin, c.oid) ~ 'nextval[(]')
      order by attnum),
    'notNullColumns', array(
      select attname from pg_attribute where attrelid = c.oid and attnum > 0 and attnotnull order by attnum),
    'definitions', array(
      select concat_ws(' ', attname, atttypid, atttypmod, attcollation, attgenerated, pg_get_expr(adbin, c.oid))
      from pg_attribute left join pg_attrdef on adrelid = attrelid and adnum = attnum
      where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum
    ) || array(select pg_get_constraintdef(oid) from pg_constraint where conrelid = c.oid and contype = 'c' order by oid),
    'outgoing', ${foreignKeysSql('conrelid', 'confrelid', 'confkey', 'c.oid')},
    'incoming', ${foreignKeysSql('confrelid', 'conrelid', 'conkey', 'select oid from family')}
  ) as shape
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.oid = $1::oid`;

export async function describeShape(db: Db, oid: string): Promise<TableShape> {
  const { rows } = await db.query<{ shape: string }>(shapeSql, [oid], { text: true });
  return JSON.parse(rows[0]!.shape) as TableShape;
}

/** The same, but it refuses a table whose swap could not succeed. */
export async function describeReplaceable(db: Db, table: Table, property: TypedProperties): Promise<TableShape> {
  const shape = await describeShape(db, table.oid);
  const obstacle = obstacleIn(table, shape);
  if (obstacle) throw fatal(property.invalid('mode', `is "replace", but ${table.name} ${obstacle}`));
  return shape;
}

/** Goes on from the table's name. */
function obstacleIn(table: Table, shape: TableShape): string | undefined {
  if (table.isView) return 'is a view. Replace the table behind it.';
  if (table.isForeign) return 'is a foreign table. Reach its database as a datasource.';
  if (shape.hasRules) return 'has rules, which could keep old rows or divert new ones. Use triggers in their place.';
  if (shape.lackingPrivileges.length > 0) return `takes ${shape.lackingPrivileges.join(' and ')} for that. Grant it.`;
  const ofPart = shape.incoming.find(({ parent }) => parent !== table.name);
  return ofPart && `has a part, ${ofPart.parent}, that ${ofPart.child} refers to. Replace each part by itself.`;
}
