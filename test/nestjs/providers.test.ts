import { Controller, Inject, Injectable, Module, type ModuleMetadata, Scope } from '@nestjs/common';
import { ModuleRef, NestFactory } from '@nestjs/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { defineJob, ManualClock } from '../../src/index.js';
import {
  Artifact,
  ArtifactContext,
  BatchwrightModule,
  type BatchwrightModuleOptions,
  JobOperator,
  provider,
  Runtime,
  Schedule,
  TimerService,
} from '../../src/nestjs/index.js';
import { databaseUrl, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folder.js';

// Decorators are called as functions here. application.slow.test.ts has the compiler apply them.
function moduleOf(metadata: ModuleMetadata, type = class Feature {}) {
  Module(metadata)(type);
  return type;
}

async function application(metadata: ModuleMetadata, files = {}, options: BatchwrightModuleOptions = {}) {
  const common = { database: databaseUrl, schema: uniqueName(), projectDir: tempFolder(files), logger: false as const };
  const imports = [...(metadata.imports ?? []), BatchwrightModule.forRoot({ ...common, ...options })];
  const root = moduleOf({ ...metadata, imports }, class Root {});
  const app = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
  onTestFinished(() => app.get(Runtime).close());
  const operator = app.get(JobOperator);
  const run = async (job: string, parameters = {}) => operator.waitFor(await operator.start(job, parameters));
  return { app, run, timers: app.get(TimerService) };
}

const anyBatchlet = {
  'jobs/any.xml': `<job id="any"><step id="s"><batchlet ref="#{jobParameters['ref']}"/></step></job>`,
};

test("each partition has providers of its own, with their module's singletons and its own context", async () => {
  class Sink {
    items: string[] = [];
  }
  class Cursor {
    at = 0;
  }
  Injectable({ scope: Scope.TRANSIENT })(Cursor);
  class Counter {
    count = 0;
    constructor(readonly cursor: Cursor) {}
    readItem = () => (++this.count <= 2 ? ++this.cursor.at : null);
  }
  Inject(Cursor)(Counter, undefined, 0);
  class Collector {
    constructor(
      readonly sink: Sink,
      readonly context: ArtifactContext,
    ) {}
    writeItems(items: number[]) {
      this.sink.items.push(...items.map((item) => `${this.context.step.partition}:${item}`));
    }
  }
  Inject(Sink)(Collector, undefined, 0);
  Inject(ArtifactContext)(Collector, undefined, 1);
  const job = `<job id="count"><step id="s">
    <chunk item-count="1"><reader ref="counter"/><writer ref="Collector"/></chunk>
    <partition><plan partitions="2"/></partition></step></job>`;
  const feature = moduleOf({ providers: [Sink, Cursor, Counter, Collector] });
  const { app, run } = await application({ imports: [feature] }, { 'jobs/count.xml': job });

  expect((await run('count')).batchStatus).toBe('COMPLETED');
  expect(app.get(Sink).items.sort()).toEqual(['0:1', '0:2', '1:1', '1:2']);
});

test('a transient dependency is refused where Nest would inject it unmade, as NestJS 10 does', async () => {
  class Rates {
    euro = 2;
  }
  Injectable({ scope: Scope.TRANSIENT })(Rates);
  class Converter {
    constructor(readonly rates: Rates) {}
    process = () => String(this.rates.euro);
  }
  Inject(Rates)(Converter, undefined, 0);
  const { run } = await application({ providers: [Rates, Converter] }, anyBatchlet);
  expect((await run('any', { ref: 'Converter' })).steps[0]?.exitStatus).toBe('2');

  const internals = ModuleRef.prototype as unknown as { instantiateClass(type: new (first: object) => object): object };
  const older = vi.spyOn(internals, 'instantiateClass').mockImplementation((type) => new type({}));
  onTestFinished(() => older.mockRestore());
  expect((await run('any', { ref: 'Converter' })).error?.message).toMatch(/transient Rates.*Scope.REQUEST/);
});

test('a provider is found by its token or its given name, and one that cannot be made safely is refused', async () => {
  class Named {
    process() {}
  }
  Artifact('renamed')(Named);
  class Twice extends Named {}
  class Initialised extends Named {
    onModuleInit() {}
  }
  class Scoped extends Initialised {}
  Injectable({ scope: Scope.REQUEST })(Scoped);
  class Rates extends Initialised {}
  Injectable({ scope: Scope.TRANSIENT })(Rates);
  class Converter extends Named {}
  Inject(Rates)(Converter, undefined, 0);
  const providers = [
    Scoped,
    Rates,
    Converter,
    { provide: 'stoppable', useValue: { process() {}, stop() {} } },
    Named,
    Twice,
    Initialised,
    { provide: 'value', useValue: { process() {} } },
    { provide: 'shared', useValue: { readItem() {} } },
    { provide: 'made', useFactory: () => new Named(), scope: Scope.TRANSIENT },
  ];
  const { run } = await application({ providers, imports: [moduleOf({ providers: [Twice] })] }, anyBatchlet);
  const refs = [
    'renamed',
    'value',
    'made',
    'shared',
    'stoppable',
    'Twice',
    'Initialised',
    'Scoped',
    'Converter',
    'Absent',
  ];
  const ends = await Promise.all(refs.map((ref) => run('any', { ref })));

  expect(ends.map(({ error, batchStatus }) => error?.message ?? batchStatus)).toEqual([
    'COMPLETED',
    'COMPLETED',
    'COMPLETED',
    expect.stringContaining('one object with readItem()'),
    expect.stringContaining('one object with stop()'),
    expect.stringContaining('a provider of Root and Feature'),
    expect.stringContaining('would not call Initialised.onModuleInit'),
    expect.stringContaining('would not call Scoped.onModuleInit'),
    expect.stringContaining('would not call Rates.onModuleInit'),
    expect.stringContaining('"Absent" is not a class'),
  ]);
});

test("a provider's scope is its own, whatever another module has under the same token", async () => {
  class Tally {
    count = 0;
    process() {
      return String(++this.count);
    }
  }
  class Unrelated {}
  const ours = moduleOf({ providers: [{ provide: 'tally', useClass: Tally }] });
  const other = moduleOf(
    { providers: [{ provide: 'tally', useClass: Unrelated, scope: Scope.TRANSIENT }] },
    class Other {},
  );
  const job = { 'jobs/tally.xml': `<job id="tally"><step id="s"><batchlet ref="tally"/></step></job>` };
  const { app, run } = await application({ imports: [ours, other] }, job);
  expect(await run('tally')).toMatchObject({ batchStatus: 'COMPLETED' });
  expect(app.select(ours).get('tally', { strict: true })).toMatchObject({ count: 0 });
});

test('timers call the singleton, and never a service that is not meant for them', async () => {
  class Reports {
    static schedules = [{ hour: 1, timezone: 'UTC' }];
    calls: string[] = [];
    timeout() {
      this.calls.push('timeout');
    }
    send() {
      this.calls.push('send');
    }
  }
  for (const hour of [3, 2]) Schedule({ hour, timezone: 'UTC' })(Reports.prototype, 'send', {});
  class Users {
    isErased = false;
    process() {
      this.isErased = true;
    }
  }
  const clock = new ManualClock('2030-01-01T00:00Z');
  const declared = [{ id: 'erase', callback: 'Users', method: 'process', hour: 4, timezone: 'UTC' }];
  const { app, timers } = await application({ providers: [Reports, Users] }, {}, { clock, timers: declared });

  await clock.advance('1d');

  expect((await timers.list()).map(({ id }) => id).sort()).toEqual([
    'Reports',
    'Reports.send',
    'Reports.send-2',
    'erase',
  ]);
  expect([app.get(Reports).calls, app.get(Users).isErased]).toEqual([['timeout', 'send', 'send'], false]);
});

test('provider() never runs another class of the same name', async () => {
  const [provided, forgotten] = [1, 2].map(
    () =>
      class Exporter {
        process() {}
      },
  );
  const jobs = { send: defineJob().batchlet('send', provider(forgotten!)) };
  const { run } = await application({ providers: [provided!] }, {}, { jobs });

  expect(await run('send')).toMatchObject({ batchStatus: 'FAILED', error: { code: 'INVALID_PROVIDER' } });
});

test('a schedule fires once from a controller, a factory, or a parent class whether that is provided or not', async () => {
  const calls: string[] = [];
  function scheduled() {
    class Base {
      run() {
        calls.push(this.constructor.name);
      }
    }
    Schedule({ hour: 1, timezone: 'UTC' })(Base.prototype, 'run', {});
    return Base;
  }
  class Pages extends scheduled() {}
  Controller()(Pages);
  class Made extends scheduled() {}
  class Parent extends scheduled() {}
  class Child extends Parent {}
  const providers = [Parent, Child, { provide: Made, useFactory: () => new Made() }];
  const clock = new ManualClock('2030-01-01T00:00Z');
  await application({ providers, controllers: [Pages] }, {}, { clock });

  await clock.advance('1d');

  expect(calls.sort()).toEqual(['Made', 'Pages', 'Parent']);
});

test('a schedule that would never fire stops the application from starting', async () => {
  class Hidden {}
  Schedule({ hour: 1 })(Hidden.prototype, 'run', {});
  const providers = [{ provide: 'hidden', useFactory: () => new Hidden() }];

  await expect(application({ providers })).rejects.toThrow('The @Schedule of Hidden would never fire');
});

test('a second forRoot is refused', async () => {
  const feature = moduleOf({ imports: [BatchwrightModule.forRoot({ database: databaseUrl, schema: uniqueName() })] });

  await expect(application({ imports: [feature] })).rejects.toThrow('imported twice');
});

test("a provider's method can wait for files", async () => {
  class Inbox {
    run() {}
  }
  Schedule({ onFile: 'in/*.csv', settle: '1m' })(Inbox.prototype, 'run', {});
  const { app } = await application({ providers: [Inbox] });

  expect(await app.get(Runtime).timers.get('Inbox.run')).toMatchObject({
    schedule: { onFile: 'in/*.csv', settle: '1m' },
  });
});

test('a faulty schedule stops the application from starting', async () => {
  class Nightly {}
  Schedule({ cron: '61 2 * * *' })(Nightly.prototype, 'run', {});

  await expect(application({ providers: [Nightly] })).rejects.toThrow(/"Nightly.run".*61/);
});

test("the worker runs only between the providers' hooks, which can still use the operator", async () => {
  const seen: [string, number][] = [];
  class Witness {
    constructor(readonly runtime: Runtime) {}
    note = async (hook: string) => void seen.push([hook, (await this.runtime.workers()).length]);
    onApplicationBootstrap = () => this.note('bootstrap');
    onModuleDestroy = () => this.note('destroy');
  }
  Inject(Runtime)(Witness, undefined, 0);
  const { app } = await application({ providers: [Witness] });

  await app.get(Witness).note('running');
  await app.close();

  expect(seen).toEqual([
    ['bootstrap', 0],
    ['running', 1],
    ['destroy', 0],
  ]);
  await expect(app.get(Runtime).ping()).rejects.toThrow();
});

test('with worker: false the application is only a client', async () => {
  const { app } = await application({}, {}, { worker: false });

  expect(await app.get(Runtime).workers()).toEqual([]);
});
