import { Worker } from 'node:worker_threads';
import type { Command, RunControl } from '../engine/execution/run-control.js';
import { BatchRuntimeError, codeOf } from '../model/errors/errors.js';
import type { StoredError } from '../model/executions/execution.js';
import type { Log, LogLevel } from '../model/log.js';
import { packagePath } from '../process/package-path.js';
import type { PartitionClaim } from '../repository/ownership/claims.js';

export type ThreadRequest =
  { kind: 'ping' } | { kind: 'run'; claim: PartitionClaim } | { kind: 'command'; id: number; command: Command };

export type ThreadReport =
  | { kind: 'pong' }
  | { kind: 'news' | 'done'; id: number }
  | { kind: 'crashed'; id: number; error: StoredError }
  | { kind: 'log'; level: LogLevel; fields: object; message: string };

export interface ThreadLimits {
  size: number;
  /** Keeps executions from sharing a thread, and so its heap and event loop. Each then gets one even past `size`. */
  apart: boolean;
}

interface Task {
  executionId: number;
  onNews(): void;
  resolve(): void;
  reject(error: Error): void;
}

interface Thread {
  worker: Worker;
  tasks: Map<number, Task>;
  /** One that holds code which was cut off gets no more work, and is ended when its other partitions are. */
  tainted: boolean;
  idleTimer?: NodeJS.Timeout;
  /** Runs while a tainted thread owes an answer to a ping. */
  stuckTimer?: NodeJS.Timeout;
}

const idleLifetime = 10_000;
/** How long a partition that was cut off gets to wind up. */
const windUp = 1000;
/** How long a tainted thread may keep its other partitions waiting. */
const stuckLimit = 3000;

/** A partition's thread was ended because of another partition. */
export class ThreadLostError extends BatchRuntimeError {
  override name = 'ThreadLostError';

  constructor() {
    super('THREAD_LOST', 'Its thread was ended, since code that had been cut off went on blocking it.');
  }
}

function outOfMemory(): BatchRuntimeError {
  return new BatchRuntimeError('OUT_OF_MEMORY', "The partition's thread ran out of memory. Keep less in memory.");
}

/** Runs partitions on other cores. Past one thread for each core they share threads, as they mostly wait for I/O. */
export class PartitionThreads {
  readonly #threads = new Set<Thread>();

  constructor(
    private readonly limits: ThreadLimits,
    private readonly threadData: () => Promise<unknown>,
    private readonly log: Log,
  ) {}

  async run(claim: PartitionClaim, control: RunControl, onNews: () => void): Promise<void> {
    const thread = this.#leastBusy(claim.executionId, await this.threadData());
    const send = (request: ThreadRequest): void => thread.worker.postMessage(request);
    const ended = new Promise<void>((resolve, reject) =>
      thread.tasks.set(claim.id, { executionId: claim.executionId, onNews, resolve, reject }),
    );
    clearTimeout(thread.idleTimer);
    send({ kind: 'run', claim });
    const unlisten = control.listen((command) => {
      send({ kind: 'command', id: claim.id, command });
      if (command.kind === 'cutOff') setTimeout(() => this.#giveUpOn(thread, claim.id), windUp).unref();
    });
    try {
      await ended;
    } finally {
      unlisten();
      thread.tasks.delete(claim.id);
      if (thread.tasks.size === 0)
        thread.idleTimer = setTimeout(() => void this.#end(thread), thread.tainted ? 0 : idleLifetime).unref();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#threads].map((thread) => this.#end(thread)));
  }

  #leastBusy(executionId: number, workerData: unknown): Thread {
    const { size, apart } = this.limits;
    const usable = [...this.#threads].filter(({ tainted }) => !tainted).sort((a, b) => a.tasks.size - b.tasks.size);
    const best = usable.find(
      ({ tasks }) => !apart || [...tasks.values()].every((task) => task.executionId === executionId),
    );
    return best && (best.tasks.size === 0 || usable.length >= size) ? best : this.#spawn(workerData);
  }

  #spawn(workerData: unknown): Thread {
    const worker = new Worker(packagePath('dist/partition-thread.js'), { workerData, execArgv: [] });
    const thread: Thread = { worker, tasks: new Map(), tainted: false };
    const failAll = (error: Error): void => {
      this.#threads.delete(thread);
      for (const task of thread.tasks.values()) task.reject(error);
    };
    worker.on('message', (report: ThreadReport) => this.#hear(thread, report));
    worker.on('error', (error) => failAll(codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY' ? outOfMemory() : error));
    worker.on('exit', (code) =>
      failAll(new BatchRuntimeError('THREAD_EXIT', `The partition's thread exited with code ${code}.`)),
    );
    this.#threads.add(thread);
    return thread;
  }

  #hear(thread: Thread, report: ThreadReport): void {
    if (report.kind === 'log') return this.log[report.level](report.fields, report.message);
    if (report.kind === 'pong') return clearTimeout(thread.stuckTimer);
    const task = thread.tasks.get(report.id);
    if (report.kind === 'crashed') {
      thread.tainted = true;
      task?.reject(Object.assign(new Error(), report.error));
    } else if (report.kind === 'news') task?.onNews();
    else task?.resolve();
  }

  #giveUpOn(thread: Thread, id: number): void {
    const task = thread.tasks.get(id);
    if (!task) return;
    thread.tainted = true;
    task.resolve();
    clearTimeout(thread.stuckTimer);
    thread.worker.postMessage({ kind: 'ping' } satisfies ThreadRequest);
    thread.stuckTimer = setTimeout(() => {
      for (const other of thread.tasks.values()) other.reject(new ThreadLostError());
    }, stuckLimit).unref();
  }

  async #end(thread: Thread): Promise<void> {
    clearTimeout(thread.idleTimer);
    this.#threads.delete(thread);
    await thread.worker.terminate();
  }
}
