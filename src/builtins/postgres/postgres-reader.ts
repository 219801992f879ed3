import type { ArtifactContext } from '../../artifacts/artifact-context.js';
import { fatal } from '../../model/fatal.js';
import type { ItemReader } from '../../artifacts/step-artifacts.js';
import { type Decoder, decoderOf } from './decoder-of.js';
import type { TextRow } from './exact-text-query.js';
import { inlineSql } from './inline-sql.js';
import { KeyPager } from './key-pager.js';
import { type Key, KeyedQuery } from './keyed-query.js';

type Item = Record<string, unknown>;

interface Checkpoint {
  /** The key's columns, which a restart may not change. */
  readonly key: string;
  readonly after: Key | undefined;
  readonly read: number;
}

const maxPageSize = 1_000_000;

/** Reads the rows of a query in the order of a unique key, a page at a time. It holds no cursor and no snapshot. */
export class PostgresReader implements ItemReader<Item, Checkpoint> {
  readonly #context: ArtifactContext;
  #pager!: KeyPager;
  #decoders: [name: string, decode: Decoder][] = [];
  #page: TextRow[] = [];
  #index = 0;
  #pageAfter: Key | undefined;
  #isLastPage = false;
  #read = 0;
  #total: number | undefined;

  constructor(context: ArtifactContext) {
    this.#context = context;
  }

  async open(checkpoint: Checkpoint | null): Promise<void> {
    this.#pager ??= await this.#prepare();
    if (checkpoint && checkpoint.key !== this.#pager.query.keySql) {
      throw this.#invalid('key', `was (${checkpoint.key}) when the step began. Change it back, or start the job anew.`);
    }
    this.#page = [];
    this.#index = 0;
    this.#isLastPage = false;
    this.#pageAfter = checkpoint?.after;
    this.#read = checkpoint?.read ?? 0;
    this.#total ??= this.#read + (await this.#pager.rowsAfter(this.#pageAfter));
  }

  readItem(): Item | null | Promise<Item | null> {
    const row = this.#page[this.#index];
    if (row === undefined) return this.#isLastPage ? this.#end() : this.#turnPage();
    this.#index++;
    this.#context.progress(++this.#read, Math.max(this.#read, this.#total!));
    // A copy, because the checkpoint needs the key as it was read, whatever a processor does to the item.
    const item: Item = { ...row };
    for (const [name, decode] of this.#decoders) {
      const text = row[name] as string | null;
      if (text !== null) item[name] = decode(text);
    }
    return item;
  }

  checkpointInfo(): Checkpoint {
    return { key: this.#pager.query.keySql, after: this.#lastKey(), read: this.#read };
  }

  async #prepare(): Promise<KeyPager> {
    const { property } = this.#context;
    const pageSize = property.integer('pageSize', 1000);
    if (pageSize < 1 || pageSize > maxPageSize) throw this.#invalid('pageSize', `must be from 1 to ${maxPageSize}.`);
    const query = await KeyedQuery.prepare(this.#context, inlineSql(property, 'query'));
    const pager = new KeyPager(query, { from: this.#bound('from', query), before: this.#bound('to', query) }, pageSize);
    await pager.checkKey();
    this.#decoders = query.fields.flatMap(({ name, dataTypeID }) => {
      const decode = decoderOf(dataTypeID);
      return decode ? [[name, decode]] : [];
    });
    return pager;
  }

  #bound(name: string, query: KeyedQuery): Key | undefined {
    const text = this.#context.property.optional(name);
    if (text === undefined) return undefined;
    const key = query.parseKey(text);
    if (!key) throw this.#invalid(name, `must be a JSON array with a value for each of ${query.keySql}.`);
    return key;
  }

  async #turnPage(): Promise<Item | null> {
    const after = this.#lastKey();
    this.#page = await this.#pager.pageAfter(after);
    this.#pageAfter = after;
    this.#index = 0;
    this.#isLastPage = this.#page.length < this.#pager.pageSize;
    return this.readItem();
  }

  #lastKey(): Key | undefined {
    return this.#index === 0 ? this.#pageAfter : this.#pager.query.keyOf(this.#page[this.#index - 1]!);
  }

  #end(): null {
    this.#context.progress(this.#read, this.#read);
    return null;
  }

  #invalid(name: string, problem: string): Error {
    return fatal(this.#context.property.invalid(name, problem));
  }
}
