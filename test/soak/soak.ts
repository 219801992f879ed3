import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createRuntime, type Runtime } from 'batchwright';
import pg from 'pg';
import { writeFiles } from '../support/folder.js';
import type { PostgresSetting } from '../support/postgres-settings.js';
import { faults, type PlannedFault } from './faults.js';
import { SoakDatabase } from './soak-database.js';
import { rowsPerFile, soakFiles, soakTimers } from './soak-project.js';
import { SoakStores } from './soak-stores.js';
import { SoakWorker } from './soak-worker.js';
import { type Expected, judge, type Sql } from './verdict.js';

const importsAtOnce = 3;
const allJobs = [
  'import',
  'from-sftp',
  'to-s3',
  'import-remote',
  'to-file',
  'import-concurrent',
  'import-remote-pipelined',
];
const jobs = allJobs.filter((job) => SoakStores.canRun(job));
/** Five losses with no progress fail a job by design, so the faults pause for one that has sat through this many. */
const faultsInARow = 3;
const patience = 90_000;

/** Three workers that import and fire timers while faults strike. The soak itself only starts jobs and reads tables. */
export class Soak {
  readonly problems: string[] = [];
  readonly #projectDir = mkdtempSync(join(tmpdir(), 'bw-soak-'));
  readonly #workers: SoakWorker[] = [];
  readonly #expected: Expected = { imports: [], firstTimeouts: new Map(), end: new Date() };
  /** For each running job and its count of rows, how many faults had struck when that was first seen. */
  #firstSeen = new Map<string, number>();
  readonly #stores = new SoakStores();
  #postgres!: SoakDatabase;
  #pool!: pg.Pool;
  #client!: Runtime;

  async run(settings: PostgresSetting[], plan: PlannedFault[], onFault: (done: number) => void) {
    await this.#setUp(settings);
    for (const [index, fault] of plan.entries()) {
      if (!(await this.#waitFor('every job to advance', () => this.#noJobLags(index)))) break;
      await this.#topUpImports();
      await this.#strike(fault);
      onFault(index + 1);
    }
    // A short run may not have come to every job.
    while (this.#expected.imports.length < jobs.length) await this.#startNext();
    await this.#drain();
    await this.#stores.fetchOutputs(join(this.#projectDir, 'out'), this.problems);
    return judge(this.#sql, this.#client, this.#projectDir, this.#expected, this.problems);
  }

  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.close()));
    await Promise.all([this.#client?.close(), this.#pool?.end()]);
    await Promise.all([this.#postgres?.remove(), this.#stores.close()]);
    rmSync(this.#projectDir, { recursive: true, force: true });
  }

  async #setUp(settings: PostgresSetting[]): Promise<void> {
    const projectDir = this.#projectDir;
    writeFiles(projectDir, soakFiles);
    await this.#stores.start();
    this.#postgres = await SoakDatabase.create(settings);
    const { url } = await this.#postgres.address();
    this.#pool = new pg.Pool({ connectionString: url }).on('error', () => 'the next query reconnects');
    await this.#sql(
      'create table public.target (instance bigint, n integer); create index on public.target (instance)',
    );
    await this.#sql(`create table public.source (n integer primary key);
      insert into public.source select generate_series(1, ${rowsPerFile})`);
    this.#client = await createRuntime({ projectDir, database: url, logger: false });
    for (const { id, schedule } of soakTimers) {
      const timer = await this.#client.timers.create({ id, job: 'tick', schedule, missed: 'all', overlap: 'allow' });
      this.#expected.firstTimeouts.set(id, timer.nextTimeout!);
    }
    while (this.#workers.length < 3) {
      const { proxy, url: own } = await this.#postgres.address();
      this.#workers.push(new SoakWorker(projectDir, proxy, own, this.problems, await this.#stores.links()));
    }
  }

  async #topUpImports(): Promise<void> {
    const running = await this.#sql(
      `select from batchwright.job_execution where end_time is null and job_name <> 'tick'`,
    );
    for (let count = running.length; count < importsAtOnce; count++) await this.#startNext();
  }

  async #startNext(): Promise<void> {
    const { imports } = this.#expected;
    const name = String(imports.length);
    const job = jobs[imports.length % jobs.length];
    const parameters = { name, ...this.#stores.parametersOf(job) };
    // The key makes it safe to ask again, should the pool hand out a connection that a fault has just broken.
    imports.push(await persistently(() => this.#client.operator.start(job, parameters, { idempotencyKey: name })));
  }

  async #strike({ kind, worker: choice, chance, pause }: PlannedFault): Promise<void> {
    await sleep(pause);
    const working = () => this.#workers.filter(({ isWorking }) => isWorking);
    if (!(await this.#waitFor('a worker to be up', () => working().length > 0)))
      throw new Error(this.problems.join('\n'));
    const busy = await this.#busyPids();
    const preferred = working().filter(({ process }) => busy.includes(process.pid));
    const candidates = preferred.length > 0 ? preferred : working();
    const worker = candidates[Math.floor(choice * candidates.length)];
    const { pid } = worker.process;
    // While Postgres is down, nothing is taken over.
    const ownsWork = async () => (await this.#busyPids().catch(() => [pid])).includes(pid);
    await faults[kind]({ worker, postgres: this.#postgres, chance, ownsWork });
  }

  async #busyPids(): Promise<number[]> {
    const rows = await this.#sql<{ pid: number }>(`select pid from batchwright.worker w where exists (
      select from batchwright.step_execution where owner = w.id and end_time is null and parent_id is not null)`);
    return rows.map(({ pid }) => pid);
  }

  /** Whether every job has got further within the last few faults. */
  async #noJobLags(struck: number): Promise<boolean> {
    const running = await this.#sql<{ state: string }>(`
      select instance_id || ' ' || (
        select coalesce(sum((metrics ->> 'writeCount')::integer), 0)
        from batchwright.step_execution s join batchwright.job_execution each on each.id = s.execution_id
        where each.instance_id = e.instance_id) as state
      from batchwright.job_execution e where end_time is null`);
    this.#firstSeen = new Map(running.map(({ state }) => [state, this.#firstSeen.get(state) ?? struck]));
    return [...this.#firstSeen.values()].every((since) => struck - since < faultsInARow);
  }

  async #drain(): Promise<void> {
    const { timers } = this.#client;
    const end = (this.#expected.end = new Date());
    for (const { id } of soakTimers) {
      await this.#waitFor(`timer ${id} to catch up`, async () => (await timers.getNextTimeout(id))! > end);
      await timers.pause(id);
    }
    // A frozen worker must have had its chance to do harm.
    await this.#waitFor('all workers to be up', () => this.#workers.every(({ isWorking }) => isWorking));
    const running = 'select from batchwright.job_execution where end_time is null';
    await this.#waitFor('every execution to end', async () => (await this.#sql(running)).length === 0);
  }

  async #waitFor(what: string, isSo: () => boolean | Promise<boolean>): Promise<boolean> {
    for (const giveUp = Date.now() + patience; Date.now() < giveUp; await sleep(100)) if (await isSo()) return true;
    this.problems.push(`stuck: waited ${patience / 1000} s for ${what}`);
    return false;
  }

  readonly #sql: Sql = async (text, values) => (await persistently(() => this.#pool.query(text, values))).rows;
}

async function persistently<T>(work: () => Promise<T>, tries = 5): Promise<T> {
  return work().catch((error) =>
    tries > 1 ? sleep(200).then(() => persistently(work, tries - 1)) : Promise.reject(error),
  );
}
