import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRuntime, type JobExecution, type Runtime, type RuntimeOptions } from 'batchwright';
import pg from 'pg';
import { test as base, vi } from 'vitest';
import { isAlive } from '../support/is-alive.js';
import { databaseUrl, uniqueName } from '../support/database.js';
import { writeFiles } from '../support/folder.js';
import { jobXml, properties } from '../support/runtime.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { until } from '../support/until.js';
import { WorkerProcess } from '../support/worker-process.js';

type Settings = Record<string, string | number>;
export type Action =
  | 'wait'
  | 'waitOrStop'
  | 'failAtStop'
  | 'hang'
  | 'block'
  | 'spin'
  | 'kill'
  | 'killWorker'
  | 'freeze'
  | 'forgetAwait'
  | 'fillHeap'
  | 'fillBuffers'
  | 'blockInProgram'
  | 'starve'
  | 'exit'
  | 'throwLater'
  | 'rejectUnheard';

export interface Visit {
  point: string;
  /** Under `batchwright worker` this is a job process, whose parent is the worker. */
  pid: number;
  parentPid: number;
  executionId: number;
  isMainThread: boolean;
}

export interface JobShape {
  /** The default is a chunk step that inserts 1 to 10, two at a time. */
  body?: string;
  partitions?: number;
  job?: Settings;
  step?: Settings;
  attributes?: string;
}

export const chunk = (writer = '<writer ref="Insert"/>') =>
  `<chunk item-count="2"><reader ref="Numbers"/>${writer}</chunk>`;
export const batchlet = '<batchlet ref="Task"/>';
export const oneToTen = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

/** A project, a schema and a table with no key, and the workers that a test starts on them. See artifacts.js. */
export class Cluster {
  readonly schema = uniqueName();
  readonly folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'bw-cluster-')));
  /** A client that is connected directly. Like any, it recovers lost work when it reads executions. */
  client!: Runtime;
  #url = databaseUrl;
  #pool!: pg.Pool;
  readonly #cleanUps: (() => unknown)[] = [() => fs.rmSync(this.folder, { recursive: true, force: true })];
  readonly #processes: WorkerProcess[] = [];

  get operator() {
    return this.client.operator;
  }

  async setUp(jobs: Record<string, JobShape>, url = databaseUrl): Promise<void> {
    this.#url = url;
    const artifacts = fs.readFileSync(new URL('artifacts.js', import.meta.url));
    writeFiles(this.folder, { 'jobs/artifacts.js': artifacts, 'traps/.keep': '', visits: '' });
    for (const [name, shape] of Object.entries(jobs)) this.addJob(name, shape);
    this.#pool = new pg.Pool({ connectionString: url, max: 2 }).on('error', () => 'the next query reconnects');
    this.defer(() => this.#pool.end());
    this.client = await this.connect();
    await this.sql(`create table $schema.target (tag text, partition integer, n integer);
      create table $schema.target_lock (key text primary key)`);
  }

  addJob(name: string, { body = chunk(), partitions, job, step = {}, attributes }: JobShape, jobsDir = 'jobs'): void {
    const plan = partitions ? `<partition><plan partitions="${partitions}"/></partition>` : '';
    const own = properties({ folder: this.folder, table: `${this.schema}.target`, ...job });
    const xml = jobXml(name, `${own}<step id="only">${properties(step)}${body}${plan}</step>`, attributes);
    writeFiles(this.folder, { [`${jobsDir}/${name}.xml`]: xml });
  }

  write(files: Record<string, string>): void {
    writeFiles(this.folder, files);
  }

  defer(cleanUp: () => unknown): void {
    this.#cleanUps.push(cleanUp);
  }

  /** A client in the test's process. The datasource `other` is the same database, reached by other connections. */
  async connect(options: RuntimeOptions = {}): Promise<Runtime> {
    const { folder: projectDir, schema } = this;
    const base = {
      database: this.#url,
      datasources: { other: this.#url },
      logger: false,
      partitionThreads: 0,
    } as const;
    const runtime = await createRuntime({ ...base, projectDir, schema, ...options });
    this.defer(() => runtime.close({ force: true }));
    return runtime;
  }

  /** A worker in the test's process, for when no signal is needed. */
  async join(options: RuntimeOptions = {}): Promise<Runtime> {
    const runtime = await this.connect(options);
    await runtime.start();
    return runtime;
  }

  /** A worker in a process of its own. `env` has the names of settings without `BATCHWRIGHT_`. */
  spawn(env: Record<string, string> = {}, args?: string[], variables: Record<string, string> = {}): WorkerProcess {
    const settings = { DATABASE_URL: this.#url, DATASOURCE_OTHER: this.#url, SCHEMA: this.schema, ...env };
    const named = Object.entries(settings).map(([name, value]) => [`BATCHWRIGHT_${name}`, value]);
    const worker = new WorkerProcess(this.folder, { ...Object.fromEntries(named), ...variables }, args);
    this.#processes.push(worker);
    this.defer(() => worker.kill());
    return worker;
  }

  /** Signals a worker together with the job processes that have reached a point, as when their machine pauses. */
  signalMachine(worker: WorkerProcess, signal: 'SIGSTOP' | 'SIGCONT'): void {
    const children = new Set(this.visits().flatMap(({ pid, parentPid }) => (parentPid === worker.pid ? [pid] : [])));
    if (signal === 'SIGSTOP')
      this.defer(() => [...children].filter(isAlive).map((pid) => process.kill(pid, 'SIGCONT')));
    for (const pid of [worker.pid, ...children]) process.kill(pid, signal);
  }

  async proxy(): Promise<TcpProxy> {
    const proxy = await TcpProxy.to(this.#url);
    // After the runtimes, which would otherwise wait for their database to come back.
    this.#cleanUps.unshift(() => proxy.close());
    return proxy;
  }

  /** Has the artifact that reaches `point` do `action`, and gives a function that removes the trap. */
  trap(point: string, action: Action, once = !/^(wait|block|starve|failAtStop)/.test(action)): () => void {
    const path = join(this.folder, 'traps', point);
    fs.writeFileSync(`${path}.new`, JSON.stringify({ action, once }));
    fs.renameSync(`${path}.new`, path);
    return () => fs.rmSync(path, { force: true });
  }

  visits(point?: string): Visit[] {
    const lines = fs.readFileSync(join(this.folder, 'visits'), 'utf8').split('\n').slice(0, -1);
    return lines
      .map((line) => JSON.parse(line) as Visit)
      .filter((visit) => point === undefined || visit.point === point);
  }

  reached(point: string, times = 1): Promise<Visit> {
    return until(() => this.visits(point)[times - 1], `visit ${times} to ${point}`);
  }

  async sql<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    return (await this.#pool.query<Row>(text.replaceAll('$schema', this.schema), values)).rows;
  }

  async rows(tag: string, partition = 0): Promise<number[]> {
    const text = 'select n from $schema.target where tag = $1 and partition = $2 order by n';
    return (await this.sql<{ n: number }>(text, [tag, partition])).map(({ n }) => n);
  }

  workersUp(count: number): Promise<unknown> {
    const text = `select from $schema.worker where kind = 'worker' and not draining`;
    return until(async () => (await this.sql(text)).length >= count, `${count} workers`);
  }

  /** Waits until a worker has renewed its lease this long from now. */
  async renewedFor({ pid }: WorkerProcess, interval: string): Promise<void> {
    const [{ end }] = await this.sql('select now() + $1::interval as end', [interval]);
    const text = 'select from $schema.worker where pid = $1 and last_heartbeat > $2';
    await until(async () => (await this.sql(text, [pid, end])).length > 0, 'heartbeats');
  }

  /** An execution and its successors, once the last has ended. */
  async history(id: number): Promise<JobExecution[]> {
    const execution = await this.operator.waitFor(id, { timeout: '45s' });
    return [execution, ...(execution.resumedBy === null ? [] : await this.history(execution.resumedBy))];
  }

  /** How each of them ended, such as `['FAILED worker-lost', 'COMPLETED']`. */
  async outcomes(id: number): Promise<string[]> {
    return (await this.history(id)).map(({ batchStatus, interruption }) =>
      `${batchStatus} ${interruption ?? ''}`.trim(),
    );
  }

  get output(): string {
    return this.#processes.map(({ output }) => output).join('\n');
  }

  async tearDown(): Promise<void> {
    for (const cleanUp of this.#cleanUps.reverse()) await cleanUp();
  }
}

// Five of these run at once, each with processes of its own.
vi.setConfig({ testTimeout: 180_000 });

/** Tests that each get a cluster, and run side by side, since they mostly wait. */
export const test = base.extend<{ cluster: Cluster }>({
  cluster: async ({ onTestFailed }, use) => {
    const cluster = new Cluster();
    onTestFailed(() => console.error(cluster.output));
    await use(cluster);
    await cluster.tearDown();
  },
}).concurrent;
