import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { s3StartMs } from '../../../support/s3-server.js';
import { chunk, element, StepRunner } from '../../step-runner.js';
import { scratchFile, writeAll } from '../artifact-harness.js';
import { files, hashOf, noise, remotePlaces } from '../storage/remote-harness.js';

const steps = new StepRunner();

describe.each(remotePlaces().slice(0, 2))('$name', { timeout: s3StartMs }, ({ skip, place }) => {
  test.skipIf(skip)('a workbook is copied there, through a failure and a restart, to the same bytes', async () => {
    const { path, write, names } = await place();
    const chunks = [0, 1, 2, 3].map((seed) =>
      Array.from({ length: 500 }, (_, index) => ({
        id: seed === 2 && index === 9 ? 'none' : index,
        text: noise(300 + index, seed).toString('base64', index),
      })),
    );
    const original = readFileSync(await writeAll('xlsxWriter', chunks, { path: scratchFile(undefined, 'a.xlsx') }));
    await write('in.xlsx', original);
    const reader = element('reader', 'xlsxReader', { path: path('in.xlsx'), types: "#{jobParameters['types']}" });
    const copy = chunk(500, reader, element('writer', 'xlsxWriter', { path: path('out.xlsx') }));

    const failed = await steps.run(copy, { types: 'id:integer' });
    expect(failed.error?.message).toContain('in.xlsx:1011:');
    expect(await files.stat(path('out.xlsx'))).toBeUndefined();
    const restarted = await steps.restart(failed, { types: 'text:text' });
    expect(restarted.steps).toMatchObject([{ batchStatus: 'COMPLETED', metrics: { readCount: 1000 } }]);
    expect(hashOf(await files.bytes(await files.require(path('out.xlsx'))))).toBe(hashOf(original));
    expect(await names()).toEqual(['in.xlsx', 'out.xlsx']);
  });
});
