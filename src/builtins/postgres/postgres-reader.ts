import {
  type ArtifactContext,
  declareProperties,
  fatal,
  type ItemReader,
  type PropertyValues,
} from '../../artifacts/index.js';
import { announceJsonText } from '../json-columns.js';
import { announceTextKinds } from '../text-kinds.js';
import type { TextRow } from './exact-text-query.js';
import { incrementalProperties } from './incremental/incremental-properties.js';
import { KeyPager } from './key-pager.js';
import { type Key, KeyedQuery } from './keyed-query.js';
import { queryProperties } from './query-properties.js';
import { announceOnlyNewRows } from './replacing/only-new-rows.js';
import { type Decoder, decoderOf, textKindOfType } from './values/decoder-of.js';
import { decodeJson, isTooPrecise } from './values/json-values.js';

type Item = Record<string, unknown>;

interface Checkpoint {
  /** The key's columns, which a restart may not change. */
  readonly key: string;
  readonly after: Key | undefined;
  readonly read: number;
  /** The range that `incremental` gave, which a restart may not change either. */
  readonly range?: string;
}

const properties = declareProperties({
  query: {
    type: 'text',
    required: true,
    meaning: 'One SELECT. Its own ORDER BY has no effect: rows come in ascending key order',
  },
  key: {
    type: 'text',
    required: true,
    meaning: 'Columns of the result that together are unique and never null, such as `placed_at, id`',
  },
  from: { type: 'text', meaning: 'The first key to read. For several columns, a JSON array' },
  to: { type: 'text', meaning: 'The key to stop before, written like `from`' },
  pageSize: {
    type: 'integer',
    default: 1000,
    min: 1,
    max: 1_000_000,
    meaning: 'Rows in memory at once, up to 1,000,000. Lower it for very wide rows',
  },
  ...incrementalProperties,
  ...queryProperties,
});

/** Reads the rows of a query in the order of a unique key, a page at a time. It holds no cursor and no snapshot. */
export class PostgresReader implements ItemReader<Item, Checkpoint> {
  static readonly declaredProperties = properties;
  readonly canPipeline = true;
  readonly #context: ArtifactContext;
  readonly #options: PropertyValues<typeof properties>;
  #pager!: KeyPager;
  #range: string | undefined;
  #decoders: [name: string, decode: Decoder][] = [];
  #page: (TextRow | undefined)[] = [];
  #index = 0;
  #lastKey: Key | undefined;
  #isLastPage = false;
  #read = 0;
  #total: number | undefined;

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#options = context.property.read(properties);
  }

  async open(checkpoint: Checkpoint | null): Promise<void> {
    this.#pager ??= await this.#prepare();
    if (checkpoint && checkpoint.key !== this.#pager.query.keySql) {
      throw this.#invalid('key', `was (${checkpoint.key}) when the step began. Change it back, or start the job anew.`);
    }
    if (checkpoint && checkpoint.range !== this.#range) {
      const then = checkpoint.range === undefined ? 'was not set' : `gave the range (${checkpoint.range})`;
      throw this.#invalid(
        'incremental',
        `${then} when the step began. Change it and "mark" back, or start the job anew.`,
      );
    }
    this.#page = [];
    this.#index = 0;
    this.#isLastPage = false;
    this.#lastKey = checkpoint?.after;
    this.#read = checkpoint?.read ?? 0;
    this.#total ??= this.#read + (await this.#pager.rowsAfter(this.#lastKey));
  }

  readItem(): Item | null | Promise<Item | null> {
    const row = this.#page[this.#index];
    if (row === undefined) return this.#isLastPage ? this.#end() : this.#turnPage();
    // The row becomes the item, to which a processor may add much that the page must not keep alive.
    this.#page[this.#index++] = undefined;
    this.#context.progress(++this.#read, Math.max(this.#read, this.#total!));
    // Taken now, because the checkpoint needs the key as it was read, whatever is done to the item.
    this.#lastKey = this.#pager.query.keyOf(row);
    const item: Item = row;
    for (const [name, decode] of this.#decoders) {
      const text = row[name] as string | null;
      if (text !== null) item[name] = decode(text);
    }
    return item;
  }

  checkpointInfo(): Checkpoint {
    const range = this.#range;
    return { key: this.#pager.query.keySql, after: this.#lastKey, read: this.#read, ...(range && { range }) };
  }

  async #prepare(): Promise<KeyPager> {
    const { pageSize } = this.#options;
    const query = await this.#query();
    const pager = new KeyPager(query, { from: this.#bound('from', query), before: this.#bound('to', query) }, pageSize);
    await pager.checkKey();
    this.#decoders = query.fields.flatMap(({ name, dataTypeID }) => {
      const decode = decoderOf(dataTypeID);
      return decode ? [[name, decode]] : [];
    });
    announceTextKinds(
      this.#context.step,
      query.fields.map(({ name, dataTypeID }) => [name, textKindOfType(dataTypeID)]),
    );
    const jsonKeys = this.#decoders.filter(([, decode]) => decode === decodeJson).map(([name]) => name);
    if (jsonKeys.length > 0) {
      announceJsonText(this.#context.step, (key, text) => jsonKeys.includes(key) && isTooPrecise(text));
    }
    return pager;
  }

  async #query(): Promise<KeyedQuery> {
    if (this.#options.incremental === undefined) {
      const idle = (['mark', 'lag', 'timeZone'] as const).find((name) => this.#options[name] !== undefined);
      if (idle) throw this.#invalid(idle, 'has no effect without "incremental". Name the column, or remove it.');
      return KeyedQuery.prepare(this.#context);
    }
    const { newRows } = await import('./incremental/new-rows.js');
    const { query, range } = await newRows(this.#context);
    this.#range = range;
    announceOnlyNewRows(this.#context.step);
    return query;
  }

  #bound(name: 'from' | 'to', query: KeyedQuery): Key | undefined {
    const text = this.#options[name];
    if (text === undefined) return undefined;
    const key = query.parseKey(text);
    if (!key) throw this.#invalid(name, `must be a JSON array with a value for each of ${query.keySql}.`);
    return key;
  }

  async #turnPage(): Promise<Item | null> {
    this.#page = await this.#pager.pageAfter(this.#lastKey);
    this.#index = 0;
    this.#isLastPage = this.#page.length < this.#pager.pageSize;
    return this.readItem();
  }

  #end(): null {
    this.#context.progress(this.#read, this.#read);
    return null;
  }

  #invalid(name: string, problem: string): Error {
    return fatal(this.#context.property.invalid(name, problem));
  }
}
