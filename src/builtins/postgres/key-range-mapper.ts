import { availableParallelism } from 'node:os';
import {
  type ArtifactContext,
  declareProperties,
  type PartitionMapper,
  type PartitionPlan,
  type PropertyValues,
} from '../../artifacts/index.js';
import { recall, remember } from '../files/mappers/remembered-plan.js';
import { databaseOf } from './database-of.js';
import { describeTable } from './describe-table.js';
import { type Key, KeyedQuery } from './keyed-query.js';
import { queryProperties } from './query-properties.js';

const properties = declareProperties({
  table: { type: 'text', required: { unless: 'query' }, meaning: 'The table or view to split' },
  query: { type: 'text', required: { unless: 'table' }, meaning: 'The rows to split' },
  key: { type: 'text', required: true, meaning: "The reader's key, of any type that can be sorted" },
  partitions: {
    type: 'integer',
    min: 1,
    max: 1000,
    whenAbsent: 'the number of cores',
    meaning: 'How many ranges to make, up to 1,000',
  },
  threads: { type: 'integer', whenAbsent: 'all', meaning: 'How many run at once' },
  incremental: { type: 'text', meaning: "The reader's `incremental`, so that only the new rows are shared out" },
  mark: { type: 'text', whenAbsent: "the step's id", meaning: "The reader's `mark`" },
  ...queryProperties,
});

/** Splits a table or query into key ranges with equal numbers of rows: `from` inclusive and `to` exclusive. */
export class KeyRangeMapper implements PartitionMapper {
  static readonly declaredProperties = properties;
  readonly #options: PropertyValues<typeof properties>;

  constructor(private readonly context: ArtifactContext) {
    this.#options = context.property.read(properties);
  }

  async mapPartitions(): Promise<PartitionPlan> {
    const { step } = this.context;
    // The partitions' checkpoints lie within the first plan's ranges, and the job itself may have changed the table.
    const boundaries = recall<string[]>(step, 'keyRangeMapper') ?? (await this.#boundaries());
    remember(step, 'keyRangeMapper', boundaries);
    // The outer ends stay open, so a row that arrives later still belongs to a partition.
    const ranges = ['', ...boundaries].map((from, index) => ({ from, to: boundaries[index] ?? '' }));
    return { partitions: ranges.length, threads: this.#options.threads ?? 0, partitionProperties: ranges };
  }

  /** In a transaction, so that behind a pooler each query runs on the connection whose settings were checked. */
  #boundaries(): Promise<string[]> {
    const { context } = this;
    const { table, query, incremental, partitions = availableParallelism() } = this.#options;
    if (table !== undefined && query !== undefined)
      throw context.property.invalid('table', 'cannot stand beside "query".');
    const db = databaseOf(context);
    return db.transaction(async () => {
      const sql = table === undefined ? undefined : `select * from ${(await describeTable(db, context.property)).name}`;
      let rows = await KeyedQuery.prepare(context, sql);
      if (incremental) rows = await (await import('./incremental/new-rows.js')).rowsAfterMark(context, rows);
      return (await findBoundaries(rows, partitions)).map((key) => rows.formatKey(key));
    });
  }
}

/** Each search goes on from the boundary before it, so together they pass over the key's index once. */
async function findBoundaries(query: KeyedQuery, partitions: number): Promise<Key[]> {
  const { keySql } = query;
  const rows = await query.count({});
  const parts = Math.min(partitions, rows);
  const boundaries: Key[] = [];
  for (let part = 1; part < parts; part++) {
    const after = boundaries.at(-1);
    const size = Math.floor((rows * part) / parts) - Math.floor((rows * (part - 1)) / parts);
    const [row] = await query.select(
      { after },
      (fromWhere) => `select ${keySql} ${fromWhere} and (${keySql}) is not null
        order by ${keySql} offset ${after ? size - 1 : size} limit 1`,
    );
    if (!row) break;
    boundaries.push(query.keyOf(row));
  }
  // An empty boundary would read as an open end.
  return boundaries.filter((key) => query.formatKey(key) !== '');
}
