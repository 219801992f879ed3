import type pg from 'pg';
import { splitStatements } from '../../model/sql/split-statements.js';
import type { SqlDialect } from '../../model/sql/sql-tokens.js';
import { factsOf } from '../connections/connection-facts.js';
import { textTypes } from '../row-types.js';
import { namesOf, ownObjects, type SchemaObjects, schemaObjectsQuery } from '../schema/schema-objects.js';
import { identifier, literal } from '../sql-text.js';

const pathEntry = /"(?:[^"]|"")*"|[^\s,]+/g;
const dropsOrAlters = /\b(drop|alter|truncate)\b/i;
const looksUpByName = /regclass|_is_visible/i;
const creation = new RegExp(
  String.raw`\bcreate\s+(?<replaces>or\s+replace\s+)?(?:(?:unlogged|foreign|materialized|recursive)\s+)?` +
    String.raw`(?:table|view|sequence|function|procedure|aggregate|type|domain)\s+(?<keeps>if\s+not\s+exists\s+)?` +
    String.raw`(?<name>"(?:[^"]|"")+"|[^\s(."]+)`,
  'gi',
);
/** The words after which SQL names a table. */
const beforeTable = 'from|join|into|update|table|view|exists|truncate|copy|references|only|using';

/** Where the runtime's schema stands on a search path. */
type Place = 'as is' | 'first' | 'last' | 'off';

const sessionQuery = `select current_setting('search_path') as path, current_setting('standard_conforming_strings') as strings`;
const pathQuery = `
  select current_setting('search_path') as path, current_user as role, (${schemaObjectsQuery}) as objects,
    has_schema_privilege(($2::name[])[1], 'create') as "mayCreate",
    to_json(array(
      select relname from pg_class c join pg_namespace n on n.oid = relnamespace
      where nspname = any ($2) and relname in (
        select relname from pg_class where relnamespace = (select oid from pg_namespace where nspname = $1))
    )) as namesakes`;

/**
 * Keeps users' SQL from the runtime's tables, where the runtime's schema is on the default search path, as `"$user"`
 * puts it for a role of the same name. The schema is taken off the path. It stays on it when users have objects of
 * their own there, or no other place for new ones: then it is taken off for each statement that names one of our tables.
 */
export class SearchPathGuard {
  /** The search path for the connection. */
  readonly path: string;
  readonly #isShared: boolean;
  readonly #ownTable: RegExp;
  readonly #ownTableInList: RegExp;

  /** Undefined when there is nothing to guard against. */
  static async of(client: pg.ClientBase, schema: string): Promise<SearchPathGuard | undefined> {
    const schemas = factsOf(client)?.schemas ?? [];
    if (!schemas.includes(schema)) return undefined;
    const values = [schema, schemas.filter((other) => other !== schema)];
    type Row = Record<'path' | 'role' | 'objects' | 'mayCreate' | 'namesakes', string>;
    const row = (await client.query<Row>({ text: pathQuery, values, types: textTypes })).rows[0]!;
    const objects = JSON.parse(row.objects) as SchemaObjects;
    // On a datasource, a schema of this name may be the users' own.
    if (!Object.hasOwn(objects.relations, 'schema_version')) return undefined;
    const own = new Set(namesOf(ownObjects()));
    const usersObjects = namesOf(objects).filter((name) => !own.has(name));
    const hidesNamesake = (JSON.parse(row.namesakes) as string[]).some((name) => usersObjects.includes(name));
    return new SearchPathGuard(schema, row.role, usersObjects, row.path, row.mayCreate !== 't' || hidesNamesake);
  }

  private constructor(
    private readonly schema: string,
    private readonly role: string,
    /** The names of the users' objects in the runtime's schema. */
    readonly usersObjects: readonly string[],
    defaultPath: string,
    private readonly mustKeepOrder: boolean,
  ) {
    this.#isShared = mustKeepOrder || usersObjects.length > 0;
    this.path = this.#rearrange(defaultPath, mustKeepOrder ? 'as is' : this.#isShared ? 'last' : 'off');
    const table = `"?(${Object.keys(ownObjects().relations).join('|')})"?(?![\\w$."])`;
    this.#ownTable = new RegExp(`\\b(${beforeTable})\\s+${table}`, 'i');
    this.#ownTableInList = new RegExp(`\\b(drop\\s+(table|view)|truncate)\\b[^;]*,\\s*${table}`, 'i');
  }

  /**
   * Runs a user's statement with a search path on which it cannot take one of our tables for the user's. `run` gets
   * the text to send, in which each statement of a script has a path of its own.
   */
  async around<T>(
    client: pg.ClientBase,
    statement: { text: string; inTransaction: boolean },
    run: (text: string) => Promise<T>,
  ): Promise<T> {
    const { text, inTransaction } = statement;
    const setPath = (path: string): Promise<unknown> =>
      client.query(`select pg_catalog.set_config('search_path', $1, $2)`, [path, inTransaction]);
    const { rows } = await client.query<{ path: string; strings: string }>({ text: sessionQuery, types: textTypes });
    const { path: before, strings } = rows[0]!;
    const script = this.#withPathForEach(text, before, { backslashEscapes: strings === 'off' });
    if (script === undefined) await setPath(this.#rearrange(before, this.#placeFor(text) ?? 'off'));
    const result = await run(script ?? text).catch(async (error: unknown) => {
      // A transaction's rollback restores it.
      if (!inTransaction) await setPath(before);
      throw error;
    });
    await setPath(before);
    return result;
  }

  /** Whether a statement needs `around`. A script may reset the path, so one that destroys always does. */
  concerns(text: string, values: readonly unknown[] = []): boolean {
    if (!this.#isShared && !dropsOrAlters.test(text)) return false;
    if (this.#namesOwnTable(text) || this.#creationsOfUsersObjects(text).length > 0) return true;
    if (!looksUpByName.test(text)) return false;
    const names = [...values, ...Array.from(text.matchAll(/'(\w+)'/g), ([, name]) => name)];
    return names.some((name) => typeof name === 'string' && Object.hasOwn(ownObjects().relations, name.toLowerCase()));
  }

  /** Undefined for a statement that neither names one of our tables nor makes one of the users' objects anew. */
  #placeFor(text: string): Place | undefined {
    const namesOwnTable = this.#namesOwnTable(text);
    // These look only in the first schema. With ours last they would make a second object, which hides the first.
    const remakes = this.#creationsOfUsersObjects(text).some(
      ({ replaces, keeps }) => replaces ?? keeps ?? !namesOwnTable,
    );
    if (remakes && !(namesOwnTable && dropsOrAlters.test(text))) return this.mustKeepOrder ? 'as is' : 'first';
    if (!namesOwnTable) return undefined;
    return !dropsOrAlters.test(text) && this.#namesUsersObject(text) ? 'last' : 'off';
  }

  /** Undefined for a single statement, for a script that sees to the path itself, and where one path serves all. */
  #withPathForEach(script: string, usualPath: string, dialect: SqlDialect): string | undefined {
    if (!this.#isShared || /search_path|\b(reset|discard)\s+all\b/i.test(script)) return undefined;
    const statements = splitStatements(script, dialect);
    if (statements.length < 2) return undefined;
    const guarded = statements.map(({ text }) => {
      const path = this.#rearrange(usualPath, this.concerns(text) ? (this.#placeFor(text) ?? 'off') : 'as is');
      return `set local search_path = ${path || literal('')}; ${text}`;
    });
    return guarded.join(';\n');
  }

  #namesOwnTable(text: string): boolean {
    return this.#ownTable.test(text) || this.#ownTableInList.test(text);
  }

  #creationsOfUsersObjects(text: string): Partial<Record<'replaces' | 'keeps', string>>[] {
    const creations = Array.from(text.matchAll(creation), ({ groups }) => groups!);
    return creations.filter(({ name }) => this.usersObjects.includes(unquoted(name!)));
  }

  #namesUsersObject(text: string): boolean {
    const lower = text.toLowerCase();
    return this.usersObjects.some((name) => lower.includes(name.toLowerCase()));
  }

  /** The path with the runtime's schema in this place, as a list of quoted names. */
  #rearrange(path: string, place: Place): string {
    const names = (path.match(pathEntry) ?? []).map(unquoted).filter((name) => name !== '');
    const isOurs = (name: string): boolean => (name === '$user' ? this.role : name) === this.schema;
    const others = names.filter((name) => !isOurs(name));
    const ours = names.filter(isOurs);
    const arranged = { 'as is': names, first: [...ours, ...others], last: [...others, ...ours], off: others };
    return arranged[place].map(identifier).join(', ');
  }
}

function unquoted(entry: string): string {
  return entry.startsWith('"') ? entry.slice(1, -1).replaceAll('""', '"') : entry.toLowerCase();
}
