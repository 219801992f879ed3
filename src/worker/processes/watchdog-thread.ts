// The entry point of the thread that watches over a job process, whatever users' code does to its event loop.
import { Socket } from 'node:net';
import { parentPort, workerData } from 'node:worker_threads';
import { followPrograms } from '../../process/running-programs.js';
import { isSuspended, killProcessGroup } from '../../operator/local-processes.js';
import { messageWriter, readMessages } from './line-channel.js';
import { type Block, descriptors, type Pulse, tick, type WatchdogLimits } from './protocol.js';
import { VitalSigns } from './vital-signs.js';

export interface WatchdogData {
  signs: SharedArrayBuffer;
  limits: WatchdogLimits;
}

const megabyte = 1024 * 1024;
/** V8 leaves this much garbage uncollected, in young objects and buffers, however little a job keeps. */
const garbageAllowance = 64 * megabyte;
/** Memory can grow by gigabytes a second, so a limit is checked more often than the rest. */
const memoryInterval = 10;
const ticksUntilBlocked = 3;

const { limits, ...data } = workerData as WatchdogData;
const signs = new VitalSigns(data.signs);
const executionsWithPrograms = followPrograms();
const endProcess = (): void => killProcessGroup(process.pid);

let silentTicks = 0;
const socket = new Socket({ fd: descriptors.watchdog }).on('close', endProcess);
const send = messageWriter<Pulse>(socket);
readMessages<'awake'>(socket, () => {
  silentTicks = 0;
});

/** A worker that is suspended loses its lease, and its work must not run on beside its successors. */
function watchWorker(): void {
  silentTicks++;
  if (silentTicks * tick >= limits.silence && isSuspended(process.ppid) !== false) endProcess();
}

let lastTurns = 0;
let stalledTicks = 0;

function currentBlock(): Block | undefined {
  const { turns } = signs;
  stalledTicks = turns === lastTurns && turns !== 0 ? stalledTicks + 1 : 0;
  lastTurns = turns;
  if (stalledTicks < ticksUntilBlocked) return undefined;
  const duration = stalledTicks * tick;
  return { by: signs.running, duration, executionsWithPrograms: executionsWithPrograms() };
}

/** V8 holds the heap to the limit. This covers the rest too, such as buffers. What the process needs to start is free. */
function watchMemory(limit: number): void {
  let ceiling: number | undefined;
  setInterval(() => {
    if (signs.turns === 0) return;
    const used = process.memoryUsage.rss();
    ceiling ??= used + limit * megabyte + garbageAllowance;
    if (used <= ceiling) return;
    send({ isOverLimit: true });
    endProcess();
  }, memoryInterval);
}

if (limits.memory !== undefined) watchMemory(limits.memory);
setInterval(() => {
  watchWorker();
  const block = currentBlock();
  send({ block, closedAfter: block && signs.close() });
}, tick);
parentPort?.postMessage('watching');
