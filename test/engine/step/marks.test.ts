import { type ArtifactContext, defineJob, pagedReader } from 'batchwright';
import { createTestRuntime } from 'batchwright/testing';
import { expect, it, onTestFinished } from 'vitest';
import { bearer, credentials, testServer } from '../../server/test-server.js';
import { databaseUrl } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { testRuntime } from '../../support/runtime.js';

/** Reads the numbers after its mark, up to the parameter `latest` as its first attempt had it. */
class NewNumbers {
  #at = 0;
  #end = 0;

  constructor(private readonly context: ArtifactContext) {}

  async open(checkpoint: number | null) {
    const mark = await this.context.marks.take<number>();
    this.#end = (await mark.fixNext({ value: Number(this.context.job.parameters.latest) })).value!;
    this.#at = checkpoint ?? mark.last.value ?? 0;
  }

  readItem = () => (this.#at < this.#end ? ++this.#at : null);
  checkpointInfo = () => this.#at;
}

it("keeps the mark of a user's reader in the test kit, alone, as a step and in a typed job", async () => {
  const seen: unknown[] = [];
  const sync = defineJob().chunk('pull', {
    reader: pagedReader(async (_: undefined, { marks }) => {
      const mark = await marks.take<Date>();
      seen.push(mark.last.value);
      await mark.setNext({ value: new Date(0) });
      await mark.setNext({ value: new Date(seen.length) });
      return { items: [seen.length] };
    }),
    writer: { writeItems: () => undefined },
  });
  const kit = await createTestRuntime({ database: databaseUrl, projectDir: tempFolder({}), jobs: { sync } });
  onTestFinished(kit.close);

  await kit.marks.set('test', 3, { name: 'test' });
  expect((await kit.runReader(NewNumbers, { parameters: { latest: '5' } })).items).toEqual([4, 5]);
  expect((await kit.runReader(NewNumbers, { parameters: { latest: '6' } })).items).toEqual([6]);
  await kit.runJob('sync');
  await kit.runStep('sync', 'pull');
  await kit.runJob('sync');
  expect(seen).toEqual([undefined, new Date(1), new Date(2)]);
});

it('refuses a mark that two steps take, that no step takes, or whose name holds a secret', async () => {
  const step = (id: string, next = '') => `<step id="${id}" ${next}><batchlet ref="take"/></step>`;
  const { run } = await testRuntime({
    jobs: {
      twice: step('one', 'next="two"') + step('two'),
      outside: `<listeners><listener ref="take"/></listeners>${step('one')}`,
    },
    artifacts: {
      take: ({ marks, job }) => {
        const take = async () => void (await marks.take({ name: job.parameters.token ?? 'same' }));
        return { process: take, beforeJob: take };
      },
    },
  });
  expect((await run('twice')).error?.code).toBe('MARK_SHARED');
  expect((await run('outside')).error?.code).toBe('MARK_OUTSIDE_STEP');
  expect((await run('twice', { token: 'key-8f3a91c2' })).error?.message).toContain('may hold no secret');
});

it('shows, sets and resets a mark over HTTP, which ends the restart of the run that held it', async () => {
  const { send, run, rerun } = await testServer(
    { env: credentials },
    {
      jobs: { sync: '<step id="pull"><chunk><reader ref="numbers"/><writer ref="refuse"/></chunk></step>' },
      artifacts: {
        numbers: (context) => new NewNumbers(context),
        refuse: () => ({ writeItems: () => Promise.reject(new Error('refused')) }),
      },
    },
  );
  const call = (method: string, path: string, body?: object, token = credentials.BATCHWRIGHT_TOKEN) =>
    send(method, `/api/jobs/${path}`, { body, headers: bearer(token) });
  const failed = await run('sync', { latest: '4' });
  expect((await call('GET', 'sync/marks')).json).toMatchObject([
    { name: 'pull', value: null, holder: { batchStatus: 'FAILED', next: 4 } },
  ]);
  expect((await call('PUT', 'sync/marks/pull', { value: 9 }, credentials.BATCHWRIGHT_READONLY_TOKEN)).status).toBe(403);
  expect((await call('PUT', 'sync/marks/pull', { value: null })).status).toBe(400);
  expect((await call('PUT', 'snyc/marks/pull', { value: 9 })).json.code).toBe('NO_SUCH_JOB');
  expect((await call('PUT', 'sync/marks/pull', { value: 9 })).json).toMatchObject({ value: 9, holder: null });
  await expect(rerun(failed)).rejects.toThrow('its mark "pull" was set by hand');
  expect((await call('DELETE', 'sync/marks/pull')).json).toMatchObject({ value: 9, setBy: expect.any(String) });
  expect((await call('DELETE', 'sync/marks/pull')).status).toBe(404);
});
