import { leftoverKinds } from '../builtins/leftover-kinds.js';
import type { Store } from '../database/store.js';
import type { EngineServices } from '../engine/services.js';
import { EventBus } from '../model/executions/events.js';
import type { Log } from '../model/log.js';
import { WorkDatabases } from '../repository/transactions/work-databases.js';
import type { Project } from './project.js';

/** The engine's services, for the main thread and for a partition's alike. */
export function engineServices(
  { settings, artifacts, catalog }: Project,
  store: Store,
  workerId: string,
  log: Log,
): EngineServices {
  store.connections.watchForSilence({ lease: settings.lease, log });
  return {
    workerId,
    store,
    artifacts,
    leftoverKinds,
    findCode: catalog.findCode,
    jobOfMarks: (name) => catalog.jobOfMarks(name),
    log,
    databases: new WorkDatabases(store, settings.datasourceUrl),
    events: new EventBus(log),
    systemProperties: settings.options.systemProperties,
    env: settings.env,
    keyring: settings.keyring,
  };
}
