import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { s3StartMs } from '../../support/s3-server.js';
import { chunk, element, StepRunner } from '../step-runner.js';
import { type Properties, writeAll } from './artifact-harness.js';
import { hashOf, remotePlaces } from './storage/remote-harness.js';

const steps = new StepRunner();
const items = Array.from({ length: 3000 }, (_, index) => ({ id: `n${index}`, text: `é<"${'x'.repeat(index % 200)}` }));

/** A processor that fails its step once, at an item. */
function failingAt(id: string): string {
  let hasFailed = false;
  return steps.own('processor', () => ({
    processItem(item: { id: string }) {
      if (item.id !== id || hasFailed) return item;
      hasFailed = true;
      throw new Error('Not now.');
    },
  }));
}

async function completeAtSecondTry(reader: string, writer: string): Promise<void> {
  const failed = await steps.run(chunk(500, reader, failingAt('n1700'), writer));
  expect(failed.error?.message).toMatch(/Not now\.$/);
  expect(await steps.restart(failed)).toMatchObject({ batchStatus: 'COMPLETED', warnings: [] });
}

describe.each(remotePlaces().slice(0, 2))('on $name', { timeout: s3StartMs }, ({ skip, place }) => {
  test.skipIf(skip).each<[string, Properties]>([
    ['json', { pointer: '/data/rows' }],
    ['xml', { element: 'row' }],
  ])('%s is written and read across a restart, with the bytes of a local file', async (format, properties) => {
    const { path, read, names } = await place();
    const file = { ...properties, path: path(`a.${format}`) };
    await completeAtSecondTry(steps.readerOf(items), element('writer', `${format}Writer`, file));
    expect(await names()).toEqual([`a.${format}`]);
    const local = readFileSync(await writeAll(`${format}Writer`, [items], properties));
    expect(hashOf(await read(`a.${format}`))).toBe(hashOf(local));

    const written: unknown[] = [];
    await completeAtSecondTry(element('reader', `${format}Reader`, file), steps.writerInto(written));
    expect(written).toEqual(items);
  });
});
