import type { Command } from 'commander';
import type { Runtime } from '../../index.js';
import { wholeNumber } from '../arguments.js';
import type { Session } from '../session.js';
import { onInterrupt } from '../signals.js';
import { counted } from '../views/formats.js';
import type { SupervisorLink } from './supervisor-link.js';

export interface WorkerFlags {
  concurrency?: number;
  grace?: string;
}

interface Server {
  url: string;
  close(): Promise<void>;
}

interface Extras {
  link?: SupervisorLink;
  listen?: (runtime: Runtime) => Promise<Server>;
}

export function withWorkerFlags(command: Command): Command {
  return command
    .option(
      '--concurrency <n>',
      'executions and partitions that a process runs at once (default: 10)',
      wholeNumber(1, 1000),
    )
    .option('--grace <duration>', 'how long a batchlet may run on at a shutdown (default: 10s)');
}

/** Works until it is interrupted. The first interrupt hands the work over, and the second cuts it off. */
export async function runWorker(session: Session, flags: WorkerFlags, { link, listen }: Extras): Promise<void> {
  const { output } = session;
  const { closing, forced } = shutdownRequests(link);
  const runtime = await session.connect('worker', { concurrency: flags.concurrency, shutdownGrace: flags.grace });
  // First, so that an address which is refused ends the command before it has taken any work.
  const server = await listen?.(runtime);
  await runtime.start();

  const ready = { workerId: runtime.workerId, pid: process.pid, url: server?.url };
  if (link) link.ready();
  else {
    const served = server ? ` The console and the API are at ${server.url}` : '';
    output.announce(
      `Worker ${runtime.workerId} is ready, with ${counted(runtime.jobs.list().length, 'job')}.${served}`,
      ready,
    );
    output.result(ready, () => (process.stdout.isTTY ? '' : (server?.url ?? '')));
  }

  await closing;
  if (!link) output.announce('Shutting down. Press Ctrl-C again to force it.');
  await Promise.race([Promise.all([server?.close(), runtime.close()]), forced.then(() => session.forceClose())]);
}

function shutdownRequests(link: SupervisorLink | undefined): { closing: Promise<void>; forced: Promise<void> } {
  const orders = { close: (): void => {}, force: (): void => {} };
  const forced = new Promise<void>((resolve) => {
    orders.force = resolve;
  });
  const closing = Promise.race([
    forced,
    new Promise<void>((resolve) => {
      orders.close = resolve;
    }),
  ]);
  // A signal to the whole group reaches a supervised worker besides its supervisor's order, so only an order forces.
  onInterrupt(orders.close, link ? orders.close : orders.force);
  link?.onOrder((order) => orders[order]());
  return { closing, forced };
}
