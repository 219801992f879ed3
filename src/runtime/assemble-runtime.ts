import { randomBytes } from 'node:crypto';
import { ChangeFeed } from '../database/change-feed.js';
import { portableConfig } from '../database/connections/portable-config.js';
import type { EngineServices } from '../engine/services.js';
import type { Transfers } from '../model/jobs/transfers.js';
import { maskedLog } from '../model/secrets/masked-log.js';
import { guardProcess } from '../process/process-guard.js';
import { Redactor } from '../model/secrets/redactor.js';
import { storeError } from '../model/errors/stored-error.js';
import { settlesWithin } from '../process/wakeup.js';
import { monitoringSettingsOf } from '../monitoring/monitoring-settings.js';
import { ExecutionWaiter } from '../operator/execution-waiter.js';
import { JobMarks } from '../operator/job-marks.js';
import { Launcher } from '../operator/launcher.js';
import { Operator } from '../operator/operator.js';
import { Recovery } from '../operator/recovery.js';
import { consoleSessions } from '../repository/console-sessions.js';
import { listWorkers } from '../repository/ownership/workers.js';
import type { TransferServices } from '../transfers/prepare-transfer.js';
import { InProcessRunner } from '../worker/in-process-runner.js';
import { LocalWorker } from '../worker/local-worker.js';
import { assembleMonitoring } from './assemble-monitoring.js';
import { assembleTimers } from './assemble-timers.js';
import { defaultLog } from './default-log.js';
import { engineServices } from './engine-services.js';
import { openDatabase } from './open-database.js';
import { partitionThreadsFor } from './partition-thread-setup.js';
import { loadProject, type Project } from './project.js';
import { checkJobProcesses, type RuntimeOptions, workerSettingsOf } from './runtime-options.js';
import type { Jobs, Runtime } from './runtime.js';

/** Wires the parts together. The test kit brings a project of its own making. */
export async function assembleRuntime(given: RuntimeOptions, loaded?: Project): Promise<Runtime> {
  const project = loaded ?? (await loadProject(given));
  const { settings, catalog, artifacts } = project;
  const { options, lease, keyring } = settings;
  const { concurrency, partitionThreads, shutdownGrace, logLevel } = workerSettingsOf(settings);
  const monitoringSettings = monitoringSettingsOf(given, settings.env, options);
  checkJobProcesses(given);
  const log = maskedLog(
    options.logger || defaultLog(options.logger === false ? 'silent' : logLevel, options.logDefaults?.around),
  );
  const ownsProcess = options.ownsProcess ?? false;
  const workerId = randomBytes(6).toString('hex');

  // The second is loaded only where it is needed, and while the database answers.
  const [database, jobProcesses] = await Promise.all([
    openDatabase(settings, workerId),
    given.jobProcesses && import('./job-process-setup.js'),
  ]);
  const { store } = database;
  const services = engineServices(project, store, workerId, log);
  const { events } = services;
  const changes = new ChangeFeed(store.connections, settings.schema, log);
  const recovery = new Recovery(store, { workerId, lease }, events, log);
  const launcher = new Launcher(catalog, artifacts, services, keyring);
  const waiter = new ExecutionWaiter(store, recovery, changes, events, log);
  const threads = partitionThreadsFor(given, project, services, { size: partitionThreads, apart: false });
  const inProcess = new InProcessRunner(services, threads);
  const processes = jobProcesses?.jobProcessesFor(given, project, services, changes, inProcess);
  const connection = (): ReturnType<typeof portableConfig> => portableConfig(store.connections);
  const local = new LocalWorker({
    services,
    catalog,
    changes,
    recovery,
    launcher,
    runner: processes ?? inProcess,
    connection,
    concurrency,
    lease,
    ownsProcess,
  });
  const timers = assembleTimers(
    project,
    services,
    launcher,
    changes,
    given.jobProcesses === 'all' ? processes : undefined,
  );
  const workers: Runtime['workers'] = () => recovery.recoverLost().then(() => listWorkers(store));
  const trustsStorage = settings.env.BATCHWRIGHT_TRUST_STORAGE === 'true';
  const checked = { databases: services.databases, datasources: settings.datasourceNames, trustsStorage };
  const monitoring = assembleMonitoring(monitoringSettings, {
    ...services,
    changes,
    workers,
    checked,
    timers: timers.service,
  });
  const operator = new Operator({
    store,
    catalog,
    launcher,
    recovery,
    waiter,
    keyring,
    removal: services,
    local: monitoring.alerting(local),
  });
  const onModuleError = (error: Error): void =>
    log.error({ err: storeError(error, new Redactor()) }, 'uncaught error at the top level of a module');
  // Where jobs run in this process, they would go on to use the module that has failed.
  if (ownsProcess) guardProcess(given.jobProcesses === 'all' ? onModuleError : undefined);

  async function start(): Promise<void> {
    await monitoring.start();
    await local.start();
    await timers.runner.start();
  }

  async function stop(): Promise<void> {
    await started?.catch(() => 'reported to the caller of start');
    await timers.runner.stop();
    await local.shutDown(shutdownGrace);
    await monitoring.stop();
  }

  async function close(): Promise<void> {
    await (stopped ??= stop());
    await settlesWithin(Promise.all([waiter.close(), changes.close(), services.databases.close()]), 3000);
    await database.close();
  }

  let started: Promise<void> | undefined;
  let stopped: Promise<void> | undefined;
  let closed: Promise<void> | undefined;
  return {
    ...monitoring.service,
    operator,
    timers: timers.service,
    marks: new JobMarks(store, catalog, recovery),
    jobs: jobsOf(project, operator, launcher, services),
    transfers: transfersOf({ operator, databases: services.databases, workerId, access: services.storageAccess }),
    sessions: consoleSessions(store),
    events,
    changes,
    log,
    workerId,
    migration: database.migration,
    workers,
    async encryptSecrets(options) {
      const { encryptSecrets } = await import('../operator/encrypt-secrets.js');
      return encryptSecrets({ store, keyring, secretNamesOf: timers.knownSecretNames }, options);
    },
    async ping() {
      await store.query('select');
    },
    obstacle: async () => (await import('../monitoring/find-obstacle.js')).findObstacle(store, workerId, lease),
    start: () => (started ??= start()),
    stop: () => (stopped ??= stop()),
    close({ force = false } = {}) {
      if (force) for (const part of [local, timers.runner, monitoring]) part.hurry();
      return (closed ??= close());
    },
  };
}

function transfersOf(services: TransferServices): Transfers {
  return {
    async prepareImport(options) {
      const { prepareTransfer, planImport } = await import('../transfers/prepare-transfer.js');
      return prepareTransfer(services, options, planImport);
    },
    async prepareExport(options) {
      const { prepareTransfer, planExport } = await import('../transfers/prepare-transfer.js');
      return prepareTransfer(services, options, planExport);
    },
  };
}

function jobsOf({ catalog }: Project, operator: Operator, launcher: Launcher, services: EngineServices): Jobs {
  return {
    list: () => catalog.list(),
    refresh: (name) => catalog.refresh(name),
    describe: (name) => catalog.describe(name),
    validate: (namesOrFiles, options) => catalog.validate(namesOrFiles, options),
    volumes: (name, options) => operator.volumes(name, options?.limit),
    async preview(name, parameters, options = {}) {
      const { previewStep } = await import('../preview/preview-step.js');
      return previewStep(services, await launcher.prepare(name, parameters), options);
    },
    async statuses() {
      await catalog.refresh();
      const jobs = catalog.list();
      const last = await operator.lastExecutions(jobs.map(({ name }) => name));
      return jobs.map((job) => ({
        ...job,
        lastExecution: last.find(({ jobXmlName }) => jobXmlName === job.name) ?? null,
      }));
    },
  };
}
