import { jobXml, properties } from '../support/runtime.js';

export const rowsPerImport = 3000;
export const rowsPerFile = 1000;

const numbers = (count: number) => `n\n${Array.from({ length: count }, (_, index) => `${index + 1}\n`).join('')}`;

/** Marks each row with its job instance, and slows the import down so that faults find it at work. */
const mark = `import { setTimeout as sleep } from 'node:timers/promises';
export default class Mark {
  constructor(context) { this.context = context; }
  async processItem({ n }) {
    if (n % 25 === 0) await sleep(100);
    return { instance: this.context.job.instanceId, n };
  }
}`;

const toTable = (more = {}) =>
  `<writer ref="postgresWriter">${properties({ table: 'public.target', ...more })}</writer>`;
const toFile = `<writer ref="csvWriter">${properties({ path: "out/#{jobParameters['name']}.csv" })}</writer>`;

const toS3 = `<writer ref="csvWriter">${properties({ path: "#{jobParameters['remote']}#{jobParameters['name']}.csv" })}</writer>`;

const fromFile = (path: string) => `<reader ref="csvReader">${properties({ path })}</reader>`;
const fromTable = `<reader ref="postgresReader">${properties({ query: 'select n from public.source', key: 'n' })}</reader>`;

const chunk = (reader: string, writer = toTable()) => `<chunk item-count="50">
  ${reader}
  <processor ref="Mark"/>
  ${writer}
</chunk>`;

// Its rows and its commit are two messages, between which a freeze needs the fence most.
const inTurn = properties({ 'batchwright.pipeline': 'false' });
const pipelined = properties({ 'batchwright.pipeline': 'true' });
const concurrent = properties({ 'batchwright.pipeline': 'true', 'batchwright.itemConcurrency': 8 });

const importStep = (writer?: string, settings = '', path = 'rows.csv') => `<step id="load">
  ${settings}
  ${chunk(fromFile("#{partitionPlan['path']}"), writer)}
  <partition><mapper ref="fileRangeMapper">${properties({ path, partitions: 3 })}</mapper></partition>
</step>`;

/**
 * `import` commits its rows with its checkpoints and `import-remote` through a datasource, and each has a twin whose
 * calls overlap. `to-file` writes a file, `from-sftp` imports one from SFTP, and `to-s3` exports a table to S3. Timers
 * start `tick`.
 */
export const soakFiles = {
  'rows.csv': numbers(rowsPerImport),
  'few-rows.csv': numbers(rowsPerFile),
  'batchwright.config.js': 'export default { partitionThreads: 1 };',
  'row.csv': 'n\n1\n',
  'jobs/Mark.js': mark,
  'jobs/import.xml': jobXml('import', importStep(toTable(), inTurn)),
  'jobs/import-concurrent.xml': jobXml('import-concurrent', importStep(toTable(), concurrent)),
  'jobs/import-remote.xml': jobXml('import-remote', importStep(toTable({ datasource: 'remote' }))),
  'jobs/import-remote-pipelined.xml': jobXml(
    'import-remote-pipelined',
    importStep(toTable({ datasource: 'remote' }), pipelined),
  ),
  'jobs/to-file.xml': jobXml('to-file', `<step id="write">${chunk(fromFile('few-rows.csv'), toFile)}</step>`),
  'jobs/from-sftp.xml': jobXml('from-sftp', importStep(toTable(), '', "#{jobParameters['remote']}rows.csv")),
  'jobs/to-s3.xml': jobXml('to-s3', `<step id="write">${chunk(fromTable, toS3)}</step>`),
  'jobs/tick.xml': jobXml('tick', `<step id="load">${chunk(fromFile('row.csv'))}</step>`),
};

export const soakTimers = [
  { id: 'rate', schedule: { every: '5s' }, period: 5000 },
  {
    id: 'calendar',
    schedule: { calendar: { second: '*/10', minute: '*', hour: '*' }, timezone: 'UTC' },
    period: 10_000,
  },
];
