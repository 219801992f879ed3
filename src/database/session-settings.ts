import type pg from 'pg';
import { textTypes } from './row-types.js';

const gap = String.raw`(?:\s|--[^\n]*\n|/\*[^*]*\*/)*`;
const setsForSession = new RegExp(
  String.raw`(?:^|;|\bbegin\b)${gap}(?:set(?!\s+(?:local|transaction|constraints)\b)|reset|discard)\s|` +
    String.raw`\bset_config\s*\([^;]*?,\s*false\s*\)`,
  'i',
);
/** pg_settings lists neither an application's own settings, which have a dot in their names, nor these two. */
const customName = /\b[a-z_]\w*(?:\.\w+)+/gi;
const roleSettings = ['session_authorization', 'role'];

// The role comes last, since it may lack the right to make the others.
const currentValues = `
  select json_object_agg(name, current_setting(name) order by place) as settings
  from (select name, 0 from pg_catalog.pg_settings where source = 'session' and name !~ '^transaction_(iso|read|def)'
    union all select * from unnest($1::text[]) with ordinality) as named (name, place)
  where current_setting(name, true) is not null`;
const restoring = `select set_config(key, value, false) from json_each_text($1)
  where current_setting(key, true) is distinct from value`;

/**
 * What a step's artifacts have SET for their session. A connection that replaces a lost one gets the same, or their SQL
 * would go on unnoticed with another search path, role or time zone.
 */
export class SessionSettings {
  readonly #customNames = new Set<string>();
  #mayHaveChanged = false;
  /** A JSON object. */
  #values: string | undefined;

  get mayHaveChanged(): boolean {
    return this.#mayHaveChanged;
  }

  note(text: string, values: readonly unknown[] = []): void {
    if (!setsForSession.test(text)) return;
    this.#mayHaveChanged = true;
    const words = [text, ...values.filter((value) => typeof value === 'string')].join(' ');
    for (const [name] of words.matchAll(customName)) this.#customNames.add(name);
  }

  /** For a connection that is in no transaction, so that a SET which was rolled back does not count. */
  async record(client: pg.ClientBase): Promise<void> {
    const values = [[...this.#customNames, ...roleSettings]];
    const { rows } = await client.query<{ settings: string }>({ text: currentValues, values, types: textTypes });
    this.#values = rows[0]!.settings;
    this.#mayHaveChanged = false;
  }

  async restore(client: pg.ClientBase): Promise<void> {
    if (this.#values) await client.query(restoring, [this.#values]);
  }
}
