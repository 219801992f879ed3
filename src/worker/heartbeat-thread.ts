// The entry point of the thread that renews a worker's lease, whatever user code does to the main event loop.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import type pg from 'pg';
import type { HeartbeatData, HeartbeatReport, HeartbeatRequest } from './worker-lease.js';

const { workerId, statement, interval, lease, stuckLimit } = workerData as HeartbeatData;
let { connection } = workerData as HeartbeatData;
let stuckTimer: NodeJS.Timeout | undefined;

const report = (message: HeartbeatReport): void => parentPort?.postMessage(message);

parentPort?.on('message', (request: HeartbeatRequest) => {
  if (request.kind === 'connection') connection = request.connection;
  else clearTimeout(stuckTimer);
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

/** Code that was cut off and still holds the event loop would keep this process, and its other jobs, for ever. */
async function endStuckProcess(): Promise<void> {
  writeSync(2, 'batchwright: a job ran past its timeout and still blocks this process, which therefore exits.\n');
  setTimeout(() => process.kill(process.pid, 'SIGKILL'), 2000);
  const session = new (await import('node:inspector')).Session();
  session.connectToMainThread();
  session.post('Runtime.evaluate', { expression: 'process.reallyExit(1)' });
}

// A short job ends before this thread has loaded anything. A short lease leaves no time for that.
if (lease >= 10_000) await sleep(interval);
for (let client: pg.Client | undefined; ;) {
  try {
    client ??= await connect();
    const { rows } = await client.query<{ overdue: number }>(statement, [workerId]);
    if (rows[0]?.overdue) {
      clearTimeout(stuckTimer);
      if (stuckLimit !== undefined) stuckTimer = setTimeout(() => void endStuckProcess(), stuckLimit);
      report({ kind: 'overdue' });
    }
    await sleep(interval);
  } catch (error) {
    client?.end().catch(() => 'it is broken already');
    client = undefined;
    report({ kind: 'failed', message: (error as Error).message });
    await sleep(Math.min(interval, 250));
  }
}
