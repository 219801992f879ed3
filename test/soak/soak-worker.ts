import { setTimeout as sleep } from 'node:timers/promises';
import type { TcpProxy } from '../support/tcp-proxy.js';
import { WorkerProcess } from '../support/worker-process.js';
import type { StoreLinks } from './soak-stores.js';

export const lease = 2000;

/** One of the soak's places for a worker. Like a service manager, it starts another when the process ends. */
export class SoakWorker {
  process!: WorkerProcess;
  isFrozen = false;
  readonly #signalled = new Map<WorkerProcess, NodeJS.Signals>();
  readonly #living = new Set<WorkerProcess>();
  #closed = false;

  constructor(
    private readonly projectDir: string,
    readonly proxy: TcpProxy,
    private readonly url: string,
    private readonly problems: string[],
    readonly stores: StoreLinks,
  ) {
    this.#spawn();
  }

  get isWorking(): boolean {
    return isReady(this.process) && !this.process.hasExited && !this.isFrozen;
  }

  /** The next process starts at once, as in a rolling deploy. */
  replace(signal: 'SIGKILL' | 'SIGTERM'): void {
    this.#signalled.set(this.process, signal);
    this.process.signal(signal);
    this.#spawn();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#living].map((process) => process.kill()));
  }

  #spawn(): void {
    const { url } = this;
    const env = { BATCHWRIGHT_DATABASE_URL: url, BATCHWRIGHT_DATASOURCE_REMOTE: url, BATCHWRIGHT_LEASE: `${lease}ms` };
    const process = (this.process = new WorkerProcess(this.projectDir, { ...env, ...this.stores.env }, [
      'worker',
      '--concurrency',
      '4',
    ]));
    this.#living.add(process);
    void process.exited.then(async (code) => {
      this.#living.delete(process);
      const signal = this.#signalled.get(process);
      // A worker that finds no database at its start refuses to begin, with code 2.
      const isExpected = signal ? code === (signal === 'SIGTERM' ? 0 : signal) : !isReady(process) && code === 2;
      if (!isExpected && !this.#closed)
        this.problems.push(`a worker ended with ${code}: ${process.output.slice(-1500)}`);
      await sleep(100);
      if (!signal && !this.#closed) this.#spawn();
    });
  }
}

const isReady = ({ output }: WorkerProcess) => output.includes(' is ready');
