import { StorageUnavailableError } from 'batchwright/formats';
import { expect, it } from 'vitest';
import { MemoryStorage } from '../../../support/memory-storage.js';
import { properties } from '../../../support/runtime.js';
import { until } from '../../../support/until.js';
import { chunk, element, StepRunner } from '../../step-runner.js';

const steps = new StepRunner();
const csv = `id,text\n${Array.from({ length: 3000 }, (_, id) => `${id},${'x'.repeat(200)}\n`).join('')}`;
const copy = (path: string) =>
  chunk(500, element('reader', 'csvReader', { path }), element('writer', 'csvWriter', { path: 'mem://b/out' }));
const mapper = element('mapper', 'fileRangeMapper', { path: 'mem://b/in', partitions: 1 });
const partitioned = `${copy("#{partitionPlan['path']}")}<partition>${mapper}</partition>`;

it.each<[string, string, (moment: string, path: string, offset: number) => boolean]>([
  ['a reader opens', copy('mem://b/in'), (moment) => moment === 'stat'],
  ['a reader reads', copy('mem://b/in'), (_moment, _path, offset) => offset > 400_000],
  ['a writer appends', copy('mem://b/in'), (moment) => moment === 'write'],
  ['a writer publishes', copy('mem://b/in'), (moment, path) => moment === 'write' && path === 'mem://b/out'],
  ['a mapper splits', partitioned, (moment) => moment === 'read'],
  ['a partition writes', partitioned, (moment) => moment === 'write'],
])('a stop in an outage while %s ends it STOPPED, and a restart gives the whole file', async (_, step, isAway) => {
  const storage = (steps.storages.mem = new MemoryStorage({ in: csv }));
  let refusals = 0;
  storage.at = (moment, path, offset = 0) =>
    isAway(moment, path, offset) && ++refusals && Promise.reject(new StorageUnavailableError('refused'));
  const id = await steps.start(step);
  await until(() => refusals > 0);
  const stopped = await steps.stop(id);
  expect(stopped).toMatchObject({ batchStatus: 'STOPPED', error: null, steps: [{ batchStatus: 'STOPPED' }] });
  storage.at = () => undefined;
  expect(await steps.restart(stopped)).toMatchObject({ batchStatus: 'COMPLETED' });
  expect(storage.texts).toEqual({ in: csv, out: csv });
});

it('a stop commits the concurrent calls of a step whose files are at hand, so that none is made twice', async () => {
  steps.storages.mem = new MemoryStorage({ in: 'id\n1\n2\n3\n4\n5\n6\n' });
  const called: unknown[] = [];
  const processor = steps.own('processor', ({ job }) => ({
    async processItem(item: { id: string }) {
      called.push(item.id);
      await until(() => job.batchStatus === 'STOPPING' || job.executionId !== id);
      return item;
    },
  }));
  const reader = element('reader', 'csvReader', { path: 'mem://b/in' });
  const settings = properties({ 'batchwright.itemConcurrency': 2 });
  const id: number = await steps.start(settings + chunk(2, reader, processor, steps.writerInto([])));
  await until(() => called.length === 2);
  await steps.restart(await steps.stop(id));
  expect(called).toEqual(['1', '2', '3', '4', '5', '6']);
});
