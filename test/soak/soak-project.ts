import { jobXml, properties } from '../support/runtime.js';

export const rowsPerImport = 3000;

/** Marks each row with its job instance, and slows the import down so that faults find it at work. */
const mark = `import { setTimeout as sleep } from 'node:timers/promises';
export default class Mark {
  constructor(context) { this.context = context; }
  async processItem({ n }) {
    if (n % 25 === 0) await sleep(100);
    return { instance: this.context.job.instanceId, n };
  }
}`;

const chunk = (path: string, writer: Record<string, string> = {}) => `<chunk item-count="50">
  <reader ref="csvReader">${properties({ path })}</reader>
  <processor ref="Mark"/>
  <writer ref="postgresWriter">${properties({ table: 'target', ...writer })}</writer>
</chunk>`;

const importStep = (writer?: Record<string, string>) => `<step id="load">
  ${chunk("#{partitionPlan['path']}", writer)}
  <partition><mapper ref="fileRangeMapper">${properties({ path: 'rows.csv', partitions: 3 })}</mapper></partition>
</step>`;

/** `import` commits its rows with its checkpoints, `import-remote` through a datasource, and timers start `tick`. */
export const soakFiles = {
  'rows.csv': `n\n${Array.from({ length: rowsPerImport }, (_, index) => `${index + 1}\n`).join('')}`,
  'batchwright.config.js': 'export default { partitionThreads: 1 };',
  'row.csv': 'n\n1\n',
  'jobs/Mark.js': mark,
  'jobs/import.xml': jobXml('import', importStep()),
  'jobs/import-remote.xml': jobXml('import-remote', importStep({ datasource: 'remote' })),
  'jobs/tick.xml': jobXml('tick', `<step id="load">${chunk('row.csv')}</step>`),
};

export const soakTimers = [
  { id: 'rate', schedule: { every: '5s' }, period: 5000 },
  {
    id: 'calendar',
    schedule: { calendar: { second: '*/10', minute: '*', hour: '*' }, timezone: 'UTC' },
    period: 10_000,
  },
];
