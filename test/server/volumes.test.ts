import { expect, it } from 'vitest';
import { countingProject } from './counting-project.js';
import { bearer, credentials, testServer } from './test-server.js';

it('counts each row of an instance once, over restarts, partitions and steps that begin again', async () => {
  const { get, run, rerun } = await testServer({}, countingProject);
  const given = { rows: '450', bad: '7' };
  const volumesOf = async (job: string) => (await get(`/api/jobs/${job}/volumes`)).json;
  const load = (read: number, rejected: number, batchStatus = 'COMPLETED') => ({
    steps: [{ stepName: 'load', batchStatus, read, rejected }],
  });

  const failed = await run('orders', { ...given, failAt: '250' });
  expect(await volumesOf('orders')).toMatchObject([load(200, 7, 'FAILED')]);
  await run('orders', { rows: '0' });
  const { executionId } = await rerun(failed, { ...given, skipAt: '301' });
  const createTime = failed.createTime.toISOString();
  expect(await volumesOf('orders')).toMatchObject([load(0, 0), { ...load(450, 107), executionId, createTime }]);
  expect((await get('/api/jobs/orders/volumes?limit=1')).json).toHaveLength(1);

  for (const [job, failAt, times] of [
    ['split', '250', 3],
    ['forgetful', '250', 1],
    ['again', 'end', 1],
  ] as const) {
    expect(await volumesOf(job)).toEqual([]);
    await rerun(await run(job, { ...given, failAt }), given);
    expect(await volumesOf(job)).toMatchObject([load(450 * times, 7 * times)]);
  }
  expect((await get('/api/jobs/nope/volumes')).status).toBe(404);
});

it('streams all rejects to any login and to no stranger, as text and without secrets', async () => {
  const { get, run } = await testServer({ env: credentials }, countingProject);
  const apiKey = 'key-8f3a91c2';
  const { executionId } = await run('orders', { rows: '2500', bad: '2500', apiKey, note: `@SUM(1) ${apiKey}` });
  const path = `/api/executions/${executionId}/rejects.csv`;
  expect((await get(path)).status).toBe(401);

  const { text, headers } = await get(path, bearer(credentials.BATCHWRIGHT_READONLY_TOKEN));
  expect(headers).toMatchObject({ 'transfer-encoding': 'chunked', 'x-content-type-options': 'nosniff' });
  const rows = text.trimEnd().split('\r\n').slice(1);
  expect(rows.map((row) => Number(/""item"":(\d+)/.exec(row)![1]))).toEqual(Array.from(rows, (_, at) => at + 1));
  expect(rows).toHaveLength(2500);
  expect(rows.at(-1)).toMatch(/,'@SUM\(1\) \S+,"\{""code"":""0150""/);
  expect(text).not.toContain(apiKey);
});
