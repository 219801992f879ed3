// The entry point of a process that runs jobs and callbacks for a worker. It loads the project and connects for itself.
import { once } from 'node:events';
import { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../model/errors/errors.js';
import { packagePath } from '../process/package-path.js';
import { blockingMessageWriter, readMessages } from '../worker/processes/line-channel.js';
import { descriptors, type Order, type Report } from '../worker/processes/protocol.js';
import { VitalSigns } from '../worker/processes/vital-signs.js';
import type { WatchdogData } from '../worker/processes/watchdog-thread.js';
import type { JobProcessSetup } from './job-process-setup.js';

// Only its worker ends it, even when a service manager signals them all.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => 'ignored');

// As with a file or a terminal, or a job that never yields would keep all its output in memory, and lose it in a crash.
(process.stderr as { _handle?: { setBlocking?(isBlocking: boolean): void } })._handle?.setBlocking?.(true);

const waiting: Order[] = [];
let obey = (order: Order): void => {
  if (order.kind === 'setUp') setUp(order).catch(giveUp);
  else waiting.push(order);
};
const report = blockingMessageWriter<Report>(descriptors.reports);
readMessages<Order>(new Socket({ fd: descriptors.orders }), (order) => obey(order));

async function setUp({ setup, limits }: Extract<Order, { kind: 'setUp' }>): Promise<void> {
  const signs = new VitalSigns();
  const workerData: WatchdogData = { signs: signs.buffer, limits };
  // Without the flags, or what `--import` names would be loaded there too.
  const watchdog = new Worker(packagePath('dist/watchdog-thread.js'), { workerData, execArgv: [], env: {} });
  const watching = once(watchdog, 'message');
  const { assembleJobProcess } = await import('./assemble-job-process.js');
  await watching;
  obey = await assembleJobProcess(setup as JobProcessSetup, signs, report);
  report({ kind: 'ready' });
  for (const order of waiting.splice(0)) obey(order);
}

function giveUp(error: unknown): void {
  report({ kind: 'unable', message: messageOf(error) });
  process.exit(1);
}
