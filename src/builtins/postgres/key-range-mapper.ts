import { availableParallelism } from 'node:os';
import type { ArtifactContext } from '../../artifacts/artifact-context.js';
import type { PartitionMapper, PartitionPlan } from '../../artifacts/partition-artifacts.js';
import { recall, remember } from '../files/mappers/remembered-plan.js';
import { databaseOf } from './database-of.js';
import { describeTable } from './describe-table.js';
import { inlineSql } from './inline-sql.js';
import { type Key, KeyedQuery } from './keyed-query.js';

const maxPartitions = 1000;

/** Splits a table or query into key ranges with equal numbers of rows: `from` inclusive and `to` exclusive. */
export class KeyRangeMapper implements PartitionMapper {
  constructor(private readonly context: ArtifactContext) {}

  async mapPartitions(): Promise<PartitionPlan> {
    const { property, step } = this.context;
    // The partitions' checkpoints lie within the first plan's ranges, and the job itself may have changed the table.
    const boundaries = recall<string[]>(step, 'keyRangeMapper') ?? (await this.#boundaries());
    remember(step, 'keyRangeMapper', boundaries);
    // The outer ends stay open, so a row that arrives later still belongs to a partition.
    const ranges = ['', ...boundaries].map((from, index) => ({ from, to: boundaries[index] ?? '' }));
    return { partitions: ranges.length, threads: property.integer('threads', 0), partitionProperties: ranges };
  }

  async #boundaries(): Promise<string[]> {
    const { property } = this.context;
    const partitions = property.integer('partitions', availableParallelism());
    if (partitions < 1 || partitions > maxPartitions) {
      throw property.invalid('partitions', `must be from 1 to ${maxPartitions}.`);
    }
    const query = await KeyedQuery.prepare(this.context, await this.#sql());
    return (await findBoundaries(query, partitions)).map((key) => query.formatKey(key));
  }

  async #sql(): Promise<string> {
    const { property } = this.context;
    const query = property.optional('query');
    if (query === undefined) return `select * from ${(await describeTable(databaseOf(this.context), property)).name}`;
    if (property.optional('table') !== undefined) throw property.invalid('table', 'cannot stand beside "query".');
    return inlineSql(property, 'query');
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
