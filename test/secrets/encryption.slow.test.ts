import type { ArtifactContext, Timeout } from 'batchwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Keyring } from '../../src/model/secrets/keyring.js';
import { query } from '../support/database.js';
import { placesOf } from '../support/places-of.js';
import { properties, testRuntime, type TestRuntimeOptions } from '../support/runtime.js';
import { until } from '../support/until.js';

const oldKey = 'the first key of these tests';
const newKey = 'the second key of these tests';
const parameters = {
  password: 'LEAK-named',
  pin: 'LEAK-declared',
  source: 'postgres://ann:LEAK-url@db/shop',
  day: '4',
};
const shown = { password: '********', pin: '********', source: 'postgres://ann:********@db/shop', day: '4' };
const job = `${properties({ 'batchwright.secrets': 'pin' })}<step id="s"><batchlet ref="b"/></step>`;

/** Runtimes with any keys on one project and schema. Its job notes its parameters and fails, so it can be restarted. */
async function cluster(first: TestRuntimeOptions) {
  const seen: unknown[] = [];
  const artifacts = {
    b: ({ job }: ArtifactContext) => ({
      process() {
        seen.push(job.parameters);
        throw new Error('try again');
      },
    }),
    Callback: () => ({ timeout: (timer: Timeout) => seen.push(timer.parameters) }),
  };
  const own = await testRuntime({ jobs: { j: job }, artifacts, ...first });
  const { projectDir, schema } = own;
  return {
    ...own,
    seen,
    join: (options: TestRuntimeOptions) => testRuntime({ projectDir, schema, artifacts, ...options }),
  };
}

test('with a key no secret parameter is stored in the clear, and jobs, restarts and timers get the true ones', async () => {
  const { runtime, run, rerun, schema, seen } = await cluster({ secretKey: oldKey });
  const failed = await run('j', parameters);
  await rerun(failed, failed.parameters);
  await runtime.timers.create({ id: 'job', job: 'j', parameters, schedule: { held: true } });
  await runtime.timers.create(
    { id: 'call', callback: 'Callback', parameters: shown, schedule: { held: true } },
    { secretsFrom: 'job' },
  );
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
  await runtime.timers.fire('job');
  await runtime.timers.fire('call');
  await until(() => seen.length === 4);

  expect(failed.parameters).toEqual(shown);
  expect(seen).toMatchObject([parameters, parameters, parameters, parameters]);
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
});

test.each([
  [undefined, 'SECRET_KEY_MISSING'],
  [newKey, 'SECRET_KEY_WRONG'],
])('with the key %s a worker runs nothing with ciphertext, and still shows everything', async (secretKey, code) => {
  const client = await cluster({ secretKey: oldKey, start: false });
  const id = await client.operator.start('j', parameters);
  const { operator } = await client.join({ secretKey });

  expect(await operator.waitFor(id)).toMatchObject({
    batchStatus: 'FAILED',
    error: { code },
    parameters: shown,
    steps: [],
  });
  await expect(operator.restart(id, {}, { reuseParameters: true })).rejects.toMatchObject({ code });
  expect(client.seen).toEqual([]);

  await operator.waitFor(await operator.restart(id, parameters, { reuseParameters: true }));
  expect(client.seen).toEqual([parameters]);
});

test('a process without the key can change a timer, and leaves its occurrence to one that has it', async () => {
  const client = await cluster({ secretKey: oldKey, start: false });
  await client.runtime.timers.create({ id: 't', job: 'j', parameters, schedule: { held: true } });
  const keyless = await client.join({});
  const { timers } = keyless.runtime;
  await expect(timers.fire('t')).rejects.toMatchObject({ code: 'SECRET_KEY_MISSING' });
  await timers.update('t', { parameters: { ...shown, day: '5' }, schedule: { at: new Date() } });

  expect(await until(async () => (await timers.get('t')).problem)).toContain('Set BATCHWRIGHT_SECRET_KEY');
  await keyless.runtime.close();
  await client.runtime.start();
  // This spares the wait before the next try.
  await client.runtime.timers.update('t', { description: 'again' });
  await until(() => client.seen.length > 0);
  expect(client.seen).toMatchObject([{ ...parameters, day: '5' }]);
});

test('what is stored in the clear is encrypted, and then moved to a new key', async () => {
  const { runtime, run, schema, join, seen } = await cluster({});
  const failed = await run('j', parameters);
  await runtime.timers.create({ id: 't', job: 'j', parameters, schedule: { held: true } });
  await expect(runtime.encryptSecrets()).rejects.toMatchObject({ code: 'SECRET_KEY_MISSING' });
  await runtime.close();
  const encrypt = async (options: TestRuntimeOptions, dryRun = false) =>
    (await join({ ...options, start: false })).runtime.encryptSecrets({ dryRun });
  const both = { executions: 1, timers: 1, unreadable: 0 };

  expect(await encrypt({ secretKey: oldKey }, true)).toMatchObject(both);
  expect(await placesOf(schema, 'LEAK')).toEqual(['job_execution.parameters', 'timer.definition']);
  expect(await encrypt({ secretKey: oldKey })).toMatchObject(both);
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
  expect(await encrypt({ secretKey: newKey })).toMatchObject({ executions: 0, timers: 0, unreadable: 2 });
  expect(await encrypt({ secretKey: newKey, previousSecretKeys: [oldKey] })).toMatchObject(both);

  const renewed = await join({ secretKey: newKey });
  expect(await renewed.runtime.encryptSecrets()).toMatchObject({ executions: 0, timers: 0, unreadable: 0 });
  await renewed.rerun(failed, shown);
  await renewed.runtime.timers.fire('t');
  await until(() => seen.length === 3);
  expect(seen).toMatchObject([parameters, parameters, parameters]);
});

test('a declared timer is stored encrypted, and a worker without the key does not undo that', async () => {
  const timers = `<timers><timer id="t" job="j" cron="0 0 1 1 *"><parameter name="password" value="LEAK-written"/></timer></timers>`;
  const { runtime, schema, join } = await cluster({ secretKey: oldKey, files: { 'jobs/timers.xml': timers } });
  const stored = () => query(`select definition from ${schema}.timer`);
  const before = await stored();
  await runtime.close();
  await (await join({ secretKey: oldKey })).runtime.close();
  await join({});

  expect(before).toHaveLength(1);
  expect(await stored()).toEqual(before);
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
});

test("a partition's properties are stored encrypted where they are secret or hold a secret", async () => {
  const seen: unknown[] = [];
  const plan = { apiKey: 'LEAK-own', command: 'login LEAK-named now', file: 'a.csv' };
  const used = Object.fromEntries(Object.keys(plan).map((name) => [name, `#{partitionPlan['${name}']}`]));
  const { run, schema } = await testRuntime({
    secretKey: oldKey,
    jobs: {
      j: `<step id="s"><batchlet ref="b">${properties(used)}</batchlet><partition><mapper ref="m"/></partition></step>`,
    },
    artifacts: {
      m: () => ({ mapPartitions: () => ({ partitionProperties: [plan] }) }),
      b: (context) => ({
        async process() {
          seen.push(context.properties, await placesOf(schema, 'LEAK'), await placesOf(schema, 'a\\.csv'));
        },
      }),
    },
  });
  await run('j', { password: 'LEAK-named' });
  expect(seen).toEqual([plan, [], ['step_carry.state', 'step_execution.partition_properties']]);
});

test('any value comes back as it was, and none that was altered or moved is read', () => {
  const keyring = new Keyring(oldKey);
  fc.assert(
    fc.property(
      fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)) }),
      fc.nat(),
      (token, at) => {
        const stored = keyring.encrypt({ token }, []).token as { keyId: string; encrypted: string; shown: string };
        const bytes = Buffer.from(stored.encrypted, 'base64');
        bytes[at % bytes.length]! ^= 1;
        const altered = { ...stored, encrypted: bytes.toString('base64') };

        expect(keyring.decrypt({ token: stored }, 'it')).toEqual({ token });
        expect(() => keyring.decrypt({ token: altered }, 'it')).toThrow('was changed');
        expect(() => keyring.decrypt({ day: stored }, 'it')).toThrow('was changed');
      },
    ),
    { seed: 14, numRuns: 100 },
  );
});

test.each([{ secretKey: 'LEAK-short' }, { secretKey: 'LEAK, with a comma in it' }, { previousSecretKeys: ['LEAK'] }])(
  'the keys %j are refused without being shown',
  async (options) => {
    await expect(testRuntime(options)).rejects.toThrow(/^(?!.*LEAK).*16 characters or more/);
  },
);
