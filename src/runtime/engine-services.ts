import { leftoverKinds, leftoverKindsOf } from '../builtins/leftover-kinds.js';
import type { Store } from '../database/store.js';
import type { EngineServices } from '../engine/services.js';
import { EventBus } from '../model/executions/events.js';
import type { Log } from '../model/log.js';
import { WorkDatabases } from '../repository/transactions/work-databases.js';
import type { Project } from './project.js';
import { storageAccessOf } from './storage-access.js';

/** The engine's services, for the main thread and for a partition's alike. */
export function engineServices(
  { settings, artifacts, catalog }: Project,
  store: Store,
  workerId: string,
  log: Log,
): EngineServices {
  store.connections.watchForSilence({ lease: settings.lease, log });
  const storageAccess = storageAccessOf(settings);
  return {
    workerId,
    store,
    artifacts,
    leftoverKinds: { ...leftoverKinds, ...leftoverKindsOf(storageAccess) },
    storageAccess,
    findCode: catalog.findCode,
    jobOfMarks: (name) => catalog.jobOfMarks(name),
    hasMarksOf: (job) => catalog.hasMarksOf(job),
    log,
    databases: new WorkDatabases(store, settings.datasourceUrl),
    events: new EventBus(log),
    systemProperties: settings.options.systemProperties,
    env: settings.env,
    keyring: settings.keyring,
  };
}
