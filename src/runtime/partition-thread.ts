// The entry point of a thread that runs partitions. It loads the project and connects for itself.
import { parentPort, workerData } from 'node:worker_threads';
import { processConnectionName } from '../database/connections/application-names.js';
import { ConnectionPool } from '../database/connections/connection-pool.js';
import { Store } from '../database/store.js';
import { ExecutionScope } from '../engine/execution/execution-scope.js';
import { runPartition } from '../engine/partition/run-partition.js';
import { RunControl } from '../engine/execution/run-control.js';
import { inheritStdoutDiversion } from '../process/divert-stdout.js';
import { LeaseLostError } from '../model/errors/runtime-errors.js';
import { storeError, toError } from '../model/errors/stored-error.js';
import type { PartitionClaim } from '../repository/ownership/claims.js';
import type { ThreadReport, ThreadRequest } from '../worker/partition-threads.js';
import { guarded, guardProcess } from '../process/process-guard.js';
import { logFrom } from './default-log.js';
import { engineServices } from './engine-services.js';
import type { PartitionThreadData } from './partition-thread-setup.js';
import { loadProject } from './project.js';

inheritStdoutDiversion();
const { workerId, logLevel, connection, options } = workerData as PartitionThreadData;
const report = (message: ThreadReport): void => parentPort?.postMessage(message);
const log = logFrom(logLevel, (level, fields, message) => report({ kind: 'log', level, fields, message }));
const pool = ConnectionPool.open({ ...connection, max: 2 });
const project = await loadProject({ ...options, database: pool.pool });
const services = engineServices(
  project,
  new Store(pool, project.settings.schema, processConnectionName(workerId)),
  workerId,
  log,
);
const controls = new Map<number, RunControl>();

async function run(claim: PartitionClaim): Promise<void> {
  const { id } = claim;
  const scope = new ExecutionScope(services, claim);
  const control = new RunControl();
  const onCrash = (error: unknown): void => {
    if (error instanceof LeaseLostError) return;
    scope.crash ??= toError(error);
    report({ kind: 'crashed', id, error: storeError(error, scope.redactor) });
  };
  controls.set(id, control);
  await guarded(onCrash, () => runPartition(scope, claim, control, () => report({ kind: 'news', id }))).catch(onCrash);
  controls.delete(id);
  report({ kind: 'done', id });
}

guardProcess();
parentPort?.on('message', (request: ThreadRequest) => {
  if (request.kind === 'ping') report({ kind: 'pong' });
  else if (request.kind === 'run') void run(request.claim);
  else controls.get(request.id)?.send(request.command);
});
