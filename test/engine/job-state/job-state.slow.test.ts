import type { ArtifactContext, RestartOptions } from 'batchwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { type Artifacts, testRuntime, type TestRuntimeOptions } from '../../support/runtime.js';
import { TcpProxy } from '../../support/tcp-proxy.js';
import { classes, failing, listeners, numbers, Retryable } from '../job-lab.js';

const schema = uniqueName();

type State = Record<string, number>;
type Hook = (context: ArtifactContext, items: number[]) => unknown;
const stateOf = ({ job }: ArtifactContext) => job.state as State;
const add = (context: ArtifactContext, key: string, amount = 1) =>
  void (stateOf(context)[key] = (stateOf(context)[key] ?? 0) + amount);

const task = (id: string, next?: string, rest = '') =>
  `<step id="${id}" ${next ? `next="${next}"` : ''}><batchlet ref="${id}"/>${rest}</step>`;
const load = (inside = '', next = 'next="report"', id = 'load') =>
  `<step id="${id}" ${next}>${inside}<chunk item-count="2"><reader ref="r"/><writer ref="w"/>
   ${classes('retryable', 'Retryable', 'DatabaseError')}</chunk></step>`;
const doing = (work: (context: ArtifactContext) => unknown) => (context: ArtifactContext) => ({
  process: async () => void (await work(context)),
});
/** A writer that sums its items in `job.state`, and then calls `after`. */
const summing =
  (after: (context: ArtifactContext, items: number[]) => unknown = () => {}) =>
  (context: ArtifactContext) => ({
    async writeItems(items: number[]) {
      for (const n of items) add(context, 'sum', n);
      await after(context, items);
    },
  });
const once = (work: (context: ArtifactContext) => unknown, at = 5) => {
  let isDone = false;
  return (context: ArtifactContext, items: number[]) => {
    if (isDone || !items.includes(at)) return undefined;
    isDone = true;
    return work(context);
  };
};

/** A job whose last step, `report`, notes the state that it finds. The reader reads 1 to 10. */
async function lab(body: string, artifacts: Artifacts, options: TestRuntimeOptions = {}) {
  const seen: unknown[] = [];
  const report = doing(({ job }) => seen.push(structuredClone(job.state)));
  const jobs = { job: body + task('report') };
  const all = { r: () => numbers(10), w: summing(), report, ...artifacts };
  const { operator, runtime } = await testRuntime({ schema, start: false, jobs, artifacts: all, ...options });
  const foreground = { foreground: true };
  return {
    seen,
    runtime,
    run: async () => operator.waitFor(await operator.start('job', {}, foreground)),
    rerun: async ({ executionId }: { executionId: number }, options?: RestartOptions) =>
      operator.waitFor(await operator.restart(executionId, {}, { ...foreground, ...options })),
  };
}

test('keeps values, their types and deletions over a restart, and begins empty in each instance', async () => {
  const values = { when: new Date(5), big: 7n, map: new Map([[1, new Set(['\0é'])]]), none: null };
  const { run, rerun, seen } = await lab(task('first', 'second') + task('second', 'flaky') + task('flaky', 'report'), {
    first(context) {
      expect(context.job.state).toEqual({});
      return { process: () => void Object.assign(context.job.state, values, { gone: 1 }) };
    },
    second: doing(({ job }) => delete job.state.gone),
    flaky: doing(failing(Error)),
  });
  await rerun(await run());
  await run();
  expect(seen).toEqual([values, values]);
});

test('takes any text as a key, and keeps undefined, a large value and an assigned object over a restart', async () => {
  const entries: [string, unknown][] = [
    ['__proto__', { admin: true }],
    ['constructor', 1],
    ['\0\ud800', undefined],
    ['', 'x'.repeat(2_000_000)],
  ];
  const found: unknown[] = [];
  const { run, rerun } = await lab(task('first', 'second') + task('second', 'flaky') + task('flaky', 'report'), {
    first: doing((context) => add(context, 'replaced')),
    second: doing(({ job }) => Object.assign(job, { state: Object.fromEntries(entries) })),
    flaky: doing(failing(Error)),
    report: doing(({ job }) => found.push(...Object.entries(job.state))),
  });
  await rerun(await run());
  expect(found).toEqual(entries);
});

test('a step that begins its total unless it is resuming counts each item once, however it is run again', async () => {
  const step = load(listeners('zero'), 'next="flaky" allow-start-if-complete="true"');
  const { run, rerun, seen } = await lab(step + task('flaky', 'report'), {
    zero: ({ job, step }) => ({ beforeStep: () => step.resuming || (job.state.sum = 0) }),
    w: summing(once(failing(Error))),
    flaky: doing(failing(Error)),
  });
  await rerun(await rerun(await run()));
  expect(seen).toEqual([{ sum: 55 }]);
});

describe('goes back with a chunk', () => {
  test('that is retried, in the very objects that an artifact holds', async () => {
    const fail = once(failing(Retryable));
    const { run, seen } = await lab(load(), {
      w(context) {
        const items = (context.job.state.items ??= []) as number[];
        return { writeItems: (chunk: number[]) => (items.push(...chunk), fail(context, chunk)) };
      },
    });
    await run();
    expect(seen).toEqual([{ items: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10] }]);
  });

  test('that fails the step', async () => {
    const { run, rerun, seen } = await lab(load(), { w: summing(once(failing(Error))) });
    await rerun(await run());
    expect(seen).toEqual([{ sum: 55 }]);
  });

  test('whose commit is refused', async () => {
    const table = uniqueName();
    await query(`create table ${table} (n int unique deferrable initially deferred)`);
    const { run, seen } = await lab(load(), {
      w: summing(once(({ db }) => db.query(`insert into ${table} values (1), (1)`))),
    });
    expect((await run()).steps[0]?.metrics.rollbackCount).toBe(1);
    expect(seen).toEqual([{ sum: 55 }]);
  });

  test('whose connection is lost', async () => {
    const cut = once(({ db }) => db.query('select pg_terminate_backend(pg_backend_pid())'));
    const { run, seen } = await lab(load(), { w: summing(cut) });
    await run();
    expect(seen).toEqual([{ sum: 55 }]);
  });

  test('whose checkpoint is committed, when the datasource then loses its transaction', async () => {
    const table = uniqueName();
    await query(`create table ${table} (n int); create table ${table}_pid (pid int);
      create function ${table}_cut() returns trigger language plpgsql as $$
        begin perform pg_terminate_backend(new.pid, 5000); return null; end $$;
      create constraint trigger cut after insert on ${table}_pid deferrable initially deferred
        for each row execute function ${table}_cut()`);
    const cut = once(async ({ db, datasource }) => {
      const { rows } = await datasource('other').query('select pg_backend_pid() as pid');
      await db.query(`insert into ${table}_pid values ($1)`, [rows[0]?.pid]);
    });
    const w = summing(async (context, items) => {
      await context.datasource('other').query(`insert into ${table} select unnest($1::int[])`, [items]);
      await cut(context, items);
    });
    const other = `${databaseUrl}${databaseUrl.includes('?') ? '&' : '?'}application_name=other`;
    const { run, seen } = await lab(load(), { w }, { datasources: { other } });
    await run();
    expect(await query(`select sum(n)::int, (select count(*)::int from ${table}_pid) as cuts from ${table}`)).toEqual([
      { sum: 55, cuts: 1 },
    ]);
    expect(seen).toEqual([{ sum: 55 }]);
  });
});

describe('goes back with a write', () => {
  const loadWith = (lists: string) => load().replace(/<retryable.*classes>/, lists);
  const skipping = loadWith(classes('skippable', 'Error'));

  test('that is retried in place', async () => {
    const inPlace = loadWith(classes('retryable', 'Retryable') + classes('no-rollback', 'Retryable'));
    const { run, seen } = await lab(inPlace, { w: summing(once(failing(Retryable))) });
    expect((await run()).steps[0]?.metrics.rollbackCount).toBe(0);
    expect(seen).toEqual([{ sum: 55 }]);
  });

  test('that is skipped, and keeps what the skip listener then sets', async () => {
    const { run, seen } = await lab(skipping.replace('<chunk', `${listeners('skips')}<chunk`), {
      w: summing(once(failing(Error))),
      skips: (context) => ({ onSkipWriteItem: (items: number[]) => add(context, 'skipped', items.length) }),
    });
    await run();
    expect(seen).toEqual([{ sum: 55 - 5 - 6, skipped: 2 }]);
  });

  test('whose commit fails and is skipped', async () => {
    const table = uniqueName();
    await query(`create table ${table} (n int unique deferrable initially deferred)`);
    const { run, seen } = await lab(skipping, {
      w: summing(once(({ db }) => db.query(`insert into ${table} values (1), (1)`))),
    });
    await run();
    expect(seen).toEqual([{ sum: 55 - 5 - 6 }]);
  });
});

test('keeps the changes of a chunk whose commit took effect and lost its answer', async () => {
  const proxy = await TcpProxy.to(databaseUrl);
  onTestFinished(() => proxy.close());
  let wasCut = false;
  const cut = once(() => void proxy.cutAt(/save_checkpoint/, 'after').then(() => (wasCut = true)));
  const { run, seen } = await lab(load(), { w: summing(cut) }, { database: proxy.url });
  await run();
  expect([wasCut, seen]).toEqual([true, [{ sum: 55 }]]);
});

test('a value that cannot be stored fails its step, and the next step does not see it', async () => {
  const { run, seen } = await lab(task('bad', undefined, '<next on="FAILED" to="report"/>'), {
    bad: doing(({ job }) => (job.state.client = () => {})),
  });
  const { error } = (await run()).steps[0]!;
  expect(error).toMatchObject({ code: 'NOT_SERIALIZABLE', message: expect.stringContaining('job.state.client') });
  expect(seen).toEqual([{}]);
});

test('what listeners and a decider set outlasts a stop', async () => {
  const { run, rerun, seen } = await lab(
    `${listeners('listener')}${task('first', 'gate')}<decision id="gate" ref="gate"><stop on="*" restart="report"/></decision>`,
    {
      first: doing(() => {}),
      listener: (context) => ({ beforeJob: () => add(context, 'before'), afterJob: () => add(context, 'after') }),
      gate: (context) => ({ decide: () => (add(context, 'decided'), 'WAIT') }),
    },
  );
  await rerun(await run());
  expect(seen).toEqual([{ before: 2, decided: 1, after: 1 }]);
});

describe('in a split', () => {
  const split = `${task('first', 'both')}<split id="both" next="report">
    <flow id="left">${task('a')}</flow><flow id="right">${task('b')}</flow></split>`;
  const first = doing((context) => add(context, 'n', 10));

  test('each flow has a copy, and their keys are joined at its end', async () => {
    let aEnded = () => {};
    const ended = new Promise<void>((resolve) => (aEnded = resolve));
    const { run, runtime, seen } = await lab(split, {
      first,
      a: doing((context) => add(context, 'a', stateOf(context).n)),
      b: doing((context) => ended.then(() => (context.job.state.b = Object.keys(context.job.state)))),
    });
    runtime.events.on('stepEnded', ({ stepName }) => stepName === 'a' && aEnded());
    await run();
    expect(seen).toEqual([{ n: 10, a: 10, b: ['n'] }]);
  });

  test('the second flow to change a key fails, and its restart builds on the first', async () => {
    const count = doing((context) => add(context, 'n'));
    const { run, rerun, seen } = await lab(split, { first, a: count, b: count });
    const failed = await run();
    expect(failed).toMatchObject({ batchStatus: 'FAILED', error: { code: 'JOB_STATE_CONFLICT' } });
    await rerun(failed);
    expect(seen).toEqual([{ n: 12 }]);
  });

  test('a flow of an inner split conflicts with a flow of the outer one, and passes its other keys on', async () => {
    const inner = `<split id="inner"><flow id="up">${task('b')}</flow><flow id="down">${task('c')}</flow></split>`;
    const count = doing((context) => add(context, 'n'));
    const c = doing((context) => add(context, 'c'));
    const { run, rerun, seen } = await lab(split.replace(task('b'), inner), { first, a: count, b: count, c });
    const failed = await run();
    expect(failed.error?.code).toBe('JOB_STATE_CONFLICT');
    await rerun(failed);
    expect(seen).toEqual([{ n: 12, c: 1 }]);
  });
});

describe('partitions', () => {
  const partitioned = `<step id="load" next="report"><chunk item-count="2"><reader ref="r"/><writer ref="w"/></chunk>
    <partition><mapper ref="mapper"/><collector ref="part"/><analyzer ref="part"/></partition></step>`;

  test('on threads read what the mapper set, and add to it through the analyzer', async () => {
    const code = `
      export class Mapper { constructor({ job }) { job.state.factor = 3; } mapPartitions() { return { partitions: 2 }; } }
      export class Part {
        constructor({ job }) { this.job = job; }
        process() { return String(this.job.state.factor); }
        analyzeStatus(_, exitStatus) { this.job.state.sum = (this.job.state.sum ?? 0) + Number(exitStatus); }
      }
      export class Report { constructor({ job }) { this.job = job; } process() { return JSON.stringify(this.job.state); } }`;
    const job = `<step id="load" next="Report"><batchlet ref="Part"/>
      <partition><mapper ref="Mapper"/><analyzer ref="Part"/></partition></step>${task('Report')}`;
    const { operator } = await testRuntime({ schema, start: false, jobs: { job }, files: { 'jobs/code.mjs': code } });
    const { steps } = await operator.waitFor(await operator.start('job', {}, { foreground: true }));
    expect(steps[1]?.exitStatus).toBe('{"factor":3,"sum":6}');
  });

  /** Two partitions, one after the other. The analyzer adds up what they write, and the hooks may throw. */
  function addingUp({ onWrite = () => {}, onHear = () => {} }: Partial<Record<'onWrite' | 'onHear', Hook>>) {
    return lab(partitioned, {
      mapper: () => ({ mapPartitions: () => ({ partitions: 2, threads: 1 }) }),
      w: (context) => ({
        writeItems(items: number[]) {
          context.step.persistentUserData = items;
          return onWrite(context, items);
        },
      }),
      part: (context) => ({
        collectPartitionData() {
          const items = context.step.persistentUserData ?? [];
          context.step.persistentUserData = null;
          return items;
        },
        analyzeCollectorData(items: number[]) {
          onHear(context, items);
          for (const n of items) add(context, 'sum', n);
        },
      }),
    });
  }

  test('have their whole total after one of them failed and was restarted', async () => {
    const { run, rerun, seen } = await addingUp({ onWrite: once(failing(Error)) });
    await rerun(await run());
    expect(seen).toEqual([{ sum: 110 }]);
  });

  test.each([
    ['threw at its first data', () => once(failing(Error), 1), { sum: 107 }],
    ['threw at later data', () => once(failing(Error)), { sum: 99 }],
    ['set what cannot be stored', () => once(({ job }) => (job.state.client = () => {})), {}],
  ])('whose analyzer %s are restarted only by one who accepts the loss', async (_, onHear, left) => {
    const { run, rerun, seen } = await addingUp({ onHear: onHear() });
    const refused = await rerun(await rerun(await run()));
    expect([refused.error?.code, seen]).toEqual(['JOB_STATE_INCOMPLETE', []]);
    await rerun(refused, { acceptLoss: true });
    expect(seen).toEqual([left]);
  });

  test('that change it fail before their chunk commits', async () => {
    const { run } = await lab(partitioned, {
      mapper: () => ({ mapPartitions: () => ({ partitions: 2 }) }),
      part: () => ({ collectPartitionData: () => 0 }),
    });
    const { error, steps } = await run();
    expect([error?.code, steps[0]?.metrics.writeCount]).toEqual(['JOB_STATE_READ_ONLY', 0]);
  });
});
