import type { JobExecution } from 'batchwright';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { uniqueName } from '../../support/database.js';
import { testRuntime } from '../../support/runtime.js';
import { chunk, element, type Properties } from '../step-runner.js';

export interface LabOptions {
  /** The columns of the table `source` after its `id`, and any SQL to follow. */
  columns?: string;
  id?: string;
  setup?: string;
  reader?: Properties;
  /** With it, a postgresWriter writes to `target`. Without, a writer of the test's own does. */
  writer?: Properties;
  partition?: string;
  transitions?: string;
  /** Changes the URL by which the job reaches the source. */
  reach?: (url: string, schema: string) => string;
}

export const inSchema = (url: string, schema: string, more = '') =>
  `${url}${url.includes('?') ? '&' : '?'}options=${encodeURIComponent(`-c search_path=${schema} ${more}`)}`;

export async function connect(url: string) {
  const client = new pg.Client(url);
  client.on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/**
 * The job `sync`, which copies the ids of `source` to `target` on a datasource. The parameter `failAt` fails it at an id
 * or at its second step, `after`. Since it waits for open transactions, `url` must be a database that is the test file's own.
 */
export async function incrementalLab(url: string, options: LabOptions = {}) {
  const { id = 'bigserial primary key', columns = "note text default ''", setup = '', partition = '' } = options;
  const schema = uniqueName();
  const own = inSchema(url, schema);
  const client = await connect(own);
  const sql = async (text: string) => [await client.query(text)].flat().at(-1)!.rows;
  await sql(
    `create schema ${schema}; create table source (id ${id}, ${columns}); create table target (id bigint); ${setup}`,
  );
  const reader = {
    datasource: 'shop',
    query: 'select * from source',
    key: 'id',
    incremental: 'id',
    wait: '0s',
    ...options.reader,
  };
  const writer = options.writer && { datasource: 'shop', table: 'target', columns: 'id', ...options.writer };
  const copy = chunk(
    2,
    element('reader', 'postgresReader', reader),
    element('processor', 'watch'),
    writer ? element('writer', 'postgresWriter', writer) : element('writer', 'insert'),
  );
  const hooks = { onItem: (): unknown => undefined };
  const project = await testRuntime({
    datasources: { shop: options.reach?.(url, schema) ?? own },
    jobs: {
      sync: `<step id="copy">${copy}${partition}${options.transitions ?? '<next on="COMPLETED" to="after"/>'}</step>
        <step id="after"><batchlet ref="after"/></step>`,
    },
    artifacts: {
      watch: ({ job }) => ({
        async processItem(item: { id: string }) {
          if (job.parameters.failAt === String(item.id)) throw new Error('bad item');
          await hooks.onItem();
          return item;
        },
      }),
      insert: ({ datasource }) => ({
        writeItems: (items: { id: string }[]) =>
          datasource('shop').query(`insert into ${schema}.target select unnest($1::bigint[])`, [
            items.map(({ id }) => id),
          ]),
      }),
      after: ({ job }) => ({
        process() {
          if (job.parameters.failAt === 'after') throw new Error('bad step');
        },
      }),
    },
  });
  return {
    ...project,
    sql,
    hooks,
    sourceSchema: schema,
    sync: (parameters?: Record<string, string>) => project.run('sync', parameters),
    add: (count: number) => sql(`insert into source select from generate_series(1, ${count})`),
    copied: async () => (await sql('select id::int from target order by id')).map((row) => row.id as number),
    markValue: async () => (await project.runtime.marks.list('sync'))[0]?.value ?? null,
    /** A transaction that has run `text`, and is still open. */
    async open(text = 'select') {
      const other = await connect(own);
      await other.query(`begin; ${text}`);
      return other;
    },
  };
}

/** Such as `COMPLETED 3 MARK_HELD_BACK`: the status, the error's code or the rows read, and the warnings. */
export function outcomeOf({ batchStatus, error, steps, warnings }: JobExecution): string {
  return [batchStatus, error?.code ?? steps[0]?.metrics.readCount, ...warnings.map(({ code }) => code)].join(' ');
}

export const upTo = (last: number) => Array.from({ length: last }, (_, index) => index + 1);
