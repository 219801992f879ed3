import { flushSpans } from '../engine/execution/tracing.js';
import { divertStdout } from '../process/divert-stdout.js';
import type { Redactor } from '../model/secrets/redactor.js';
import { guardProcess } from '../process/process-guard.js';
import { followPrograms } from '../process/running-programs.js';
import { InProcessRunner } from '../worker/in-process-runner.js';
import { LoopMeter } from '../worker/processes/loop-meter.js';
import { type Order, type Report, stepEvents } from '../worker/processes/protocol.js';
import { TaskHost } from '../worker/processes/task-host.js';
import type { VitalSigns } from '../worker/processes/vital-signs.js';
import { callResources } from './assemble-timers.js';
import { logFrom } from './default-log.js';
import { engineServices } from './engine-services.js';
import type { JobProcessSetup } from './job-process-setup.js';
import { joinDatabase } from './open-database.js';
import { partitionThreadsFor } from './partition-thread-setup.js';
import { loadProject } from './project.js';

/** Wires the parts of a job process. Gives the function that takes its worker's orders. */
export async function assembleJobProcess(
  { workerId, logLevel, isStdoutDiverted, options }: JobProcessSetup,
  signs: VitalSigns,
  report: (report: Report) => void,
): Promise<(order: Order) => void> {
  if (isStdoutDiverted) divertStdout();
  const log = logFrom(logLevel, (level, fields, message) => report({ kind: 'log', level, fields, message }));
  const project = await loadProject(options);
  const database = await joinDatabase(project.settings, workerId);
  const services = engineServices(project, database.store, workerId, log);
  const size = project.settings.options.partitionThreads;
  const threads = partitionThreadsFor(options, project, services, { size, apart: true });
  const runner = new InProcessRunner(services, threads, true);
  const callbacks = {
    log,
    artifacts: project.artifacts,
    openResources: (timerId: string, redactor: Redactor) => callResources(services, timerId, redactor),
  };
  const meter = new LoopMeter(signs);
  const host = new TaskHost({ runner, callbacks, signs, meter, report });
  guardProcess();
  meter.start();
  // A service manager that signals this process signals its programs too, and how they end then is not their result.
  const executionsWithPrograms = followPrograms();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => host.handOver(executionsWithPrograms()));

  function forwardEvents(): void {
    for (const name of stepEvents) services.events.on(name, (event) => report({ kind: 'event', name, event }));
  }
  async function close(): Promise<void> {
    await Promise.allSettled([flushSpans(), runner.close(), services.databases.close(), database.close()]);
    process.exit(0);
  }
  return (order) => {
    if (order.kind === 'close') void close();
    else if (order.kind === 'forwardEvents') forwardEvents();
    else if (order.kind !== 'setUp') host.obey(order);
  };
}
