// The entry point of the thread that renews a worker's lease, whatever user code does to the main event loop.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import type pg from 'pg';
import { Heartbeat } from './heartbeat.js';
import type { HeartbeatData, HeartbeatReport, HeartbeatRequest } from './worker-lease.js';

const { workerId, statements, interval, lease, stuckLimit, firstDelay } = workerData as HeartbeatData;
let { connection } = workerData as HeartbeatData;
let stuckTimer: NodeJS.Timeout | undefined;
const heartbeat = new Heartbeat(workerId, statements);

const report = (message: HeartbeatReport): void => parentPort?.postMessage(message);

parentPort?.on('message', (request: HeartbeatRequest) => {
  if (request.kind === 'connection') {
    connection = request.connection;
    return;
  }
  clearTimeout(stuckTimer);
  stuckTimer = undefined;
});

async function connect(): Promise<pg.Client> {
  const { Client } = (await import('pg')).default;
  const patience = Math.max(1000, lease / 3);
  const client = new Client({ ...connection, connectionTimeoutMillis: patience, query_timeout: patience });
  // The next beat fails too, and reconnects.
  client.on('error', () => {});
  await client.connect();
  return client;
}

async function beat(client: pg.Client): Promise<void> {
  const { ownStatementsOn } = await import('../repository/transactions/bare-connection.js');
  const executionIds = await heartbeat.beat(ownStatementsOn(client));
  if (!executionIds) return;
  if (stuckLimit !== undefined) stuckTimer ??= setTimeout(() => void endStuckProcess(), stuckLimit);
  report({ kind: 'overdue', executionIds });
}

/** Code that was cut off and still holds the event loop would keep this process, and its other jobs, for ever. */
async function endStuckProcess(): Promise<void> {
  writeSync(2, 'batchwright: a job ran past its timeout and still blocks this process, which therefore exits.\n');
  setTimeout(() => process.kill(process.pid, 'SIGKILL'), 2000);
  const session = new (await import('node:inspector')).Session();
  session.connectToMainThread();
  session.post('Runtime.evaluate', { expression: 'process.reallyExit(1)' });
}

await sleep(firstDelay);
for (let client: pg.Client | undefined; ;) {
  try {
    const isNew = !client;
    await beat((client ??= await connect()));
    if (isNew) report({ kind: 'connected' });
    await sleep(interval);
  } catch (error) {
    client?.end().catch(() => 'it is broken already');
    client = undefined;
    report({ kind: 'failed', message: (error as Error).message });
    await sleep(Math.min(interval, 250));
  }
}
