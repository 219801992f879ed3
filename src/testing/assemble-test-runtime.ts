import { builtins } from '../builtins/builtins.js';
import { givenJobs } from '../catalog/given-jobs.js';
import { assembleRuntime } from '../runtime/assemble-runtime.js';
import type { RuntimeOptions } from '../runtime/runtime-options.js';
import type { Runtime } from '../runtime/runtime.js';
import { checkUrl } from '../settings/check-settings.js';
import { loadSettings, type Settings } from '../settings/load-settings.js';
import { ManualClock } from '../timers/manual-clock.js';
import { FakingLoader } from './faking-loader.js';
import { TestCatalog } from './test-catalog.js';
import { testRuns } from './test-runs.js';
import type { TestRuntime, TestRuntimeOptions } from './test-runtime.js';
import { ThrowawayDatabase } from './throwaway-database.js';

/** Wires a runtime to the project's code, and to none of the project's databases or alert channels. */
export async function assembleTestRuntime(given: TestRuntimeOptions): Promise<TestRuntime> {
  const database = new ThrowawayDatabase();
  const clock = new ManualClock(given.now);
  const options = runtimeOptionsOf(given, database, clock);
  const loaded = await loadSettings(options);
  const { jobsDir, projectDir } = loaded;
  const artifacts = new FakingLoader({
    jobsDir,
    projectDir,
    builtins,
    artifactFactory: loaded.options.artifactFactory,
  });
  const catalog = new TestCatalog({
    jobsDir,
    projectDir,
    artifacts,
    given: await givenJobs(loaded.options.jobs, projectDir),
  });
  for (const [ref, fake] of Object.entries(given.fakes ?? {})) artifacts.fake(ref, fake);
  await artifacts.refuseMisspeltFakes(() => catalog.refs());

  const datasourceUrl = (name: string): string =>
    Object.hasOwn(given.datasources ?? {}, name) ? loaded.datasourceUrl(name) : database.datasourceUrl(name);
  let runtime: Runtime | undefined;
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> =>
    (closed ??= Promise.resolve(runtime?.close({ force: true })).finally(() => database.drop()));
  try {
    await database.create(testDatabaseUrl(given, loaded), projectDir);
    const settings = { ...loaded, database: database.url, datasourceNames: [], datasourceUrl };
    runtime = await assembleRuntime(options, { settings, artifacts, catalog });
    await runtime.start();
  } catch (error) {
    await close().catch(() => 'the first error says more');
    throw error;
  }

  const { operator, timers, events, alerts, jobs, marks } = runtime;
  return {
    runtime,
    operator,
    timers,
    events,
    alerts,
    jobs,
    marks,
    clock,
    close,
    ...testRuns(operator, catalog, artifacts),
    db: database.dbAt(database.url),
    datasource: (name) => database.dbAt(datasourceUrl(name)),
    fake: (ref, fake) => artifacts.fake(ref, fake),
  };
}

function runtimeOptionsOf(
  given: TestRuntimeOptions,
  { schema }: ThrowawayDatabase,
  clock: ManualClock,
): RuntimeOptions {
  const { projectDir, jobsDir, config, artifactFactory, systemProperties, logger, logLevel, datasources } = given;
  return {
    projectDir,
    jobsDir,
    config,
    artifactFactory,
    systemProperties,
    logLevel,
    datasources,
    schema,
    clock,
    jobs: given.jobs,
    storages: given.storages,
    // Never connected to. It keeps the project's own setting from even being checked.
    database: 'postgres://replaced',
    logger: logger ?? (logLevel ? undefined : false),
    alerts: false,
    retention: false,
    ownsProcess: false,
    // A fake cannot cross to another thread.
    partitionThreads: 0,
  };
}

function testDatabaseUrl({ database }: TestRuntimeOptions, { env }: Settings): string | undefined {
  if (database !== undefined) return checkUrl({ value: database, origin: 'the database option' });
  const value = env.BATCHWRIGHT_TEST_DATABASE_URL?.trim();
  return value ? checkUrl({ value, origin: 'BATCHWRIGHT_TEST_DATABASE_URL' }) : undefined;
}
