import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open, readFile, rm } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

const near = (path) => fileURLToPath(new URL(path, import.meta.url));
const cli = near('../../bin/batchwright.js');

/** A throwaway project with the jobs of bench/jobs and a running embedded Postgres. */
export class BenchProject {
  dir = mkdtempSync(join(tmpdir(), 'bw-bench-'));
  // The settings of whoever runs a benchmark must not send it to their database.
  env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(BATCHWRIGHT_|DATABASE_URL|PG)/.test(name)),
  );
  url;

  /** Gives a new project to `work`, and removes it afterwards. */
  static async use(work) {
    const project = new BenchProject();
    // Ctrl-C ends the child under way, whose failure leads to the clean-up below.
    process.once('SIGINT', () => (process.exitCode = 130));
    try {
      cpSync(near('../jobs'), project.path('jobs'), { recursive: true });
      await project.batchwright('db', 'start');
      await project.batchwright('db', 'migrate');
      project.url = (await project.batchwright('db', 'url')).stdout.trim();
      return await work(project);
    } finally {
      await project.batchwright('db', 'stop');
      rmSync(project.dir, { recursive: true, force: true });
    }
  }

  path(name) {
    return join(this.dir, name);
  }

  /** The same project, reaching its database by another URL. */
  at(url) {
    return Object.create(this, { url: { value: url } });
  }

  /** Puts a file on disk now, so that no timed run shares the disk with it. */
  async flush(name) {
    const file = await open(this.path(name), 'r+');
    await file.sync().finally(() => file.close());
  }

  /** Checks an output against the file that it should equal but for its line ends, and removes it. */
  async requireSameLines(output, expected) {
    const read = async (name) => (await readFile(this.path(name), 'latin1')).replaceAll('\r\n', '\n');
    if ((await read(output)) !== (await read(expected))) throw new Error(`Wrong rows: ${output} is not ${expected}.`);
    await rm(this.path(output));
  }

  /** Runs a program to its end, and gives its output and the seconds that its whole process took. */
  async run(command, args, env = {}) {
    const start = performance.now();
    const options = { cwd: this.dir, env: { ...this.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] };
    const child = spawn(command, args, options);
    const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
    if (code !== 0) throw new Error(`${command} ended with code ${code}:\n${stderr}${stdout}`);
    return { stdout, seconds: (performance.now() - start) / 1000 };
  }

  batchwright(...args) {
    return this.run(process.execPath, [cli, ...args]);
  }

  startJob(name, parameters = {}, options = {}) {
    const pairs = Object.entries(parameters).map(([key, value]) => `${key}=${value}`);
    return this.execute(['start', name, ...pairs], options);
  }

  /** Runs a command that prints an execution. Its peak memory is the sum over its processes. */
  async execute(words, { checkout = near('../..'), schema = 'batchwright' } = {}) {
    const memoryFile = this.path('memory.txt');
    writeFileSync(memoryFile, '');
    const args = [join(checkout, 'bin/batchwright.js'), ...words, '--json'];
    const { stdout, seconds } = await this.run(process.execPath, args, {
      BATCHWRIGHT_SCHEMA: schema,
      BENCH_MEMORY_FILE: memoryFile,
      NODE_OPTIONS: `${this.env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(near('report-memory.cjs'))}`,
      BATCHWRIGHT_DATABASE_URL: this.url,
    });
    const peaks = readFileSync(memoryFile, 'utf8').trim().split('\n');
    return { execution: JSON.parse(stdout), seconds, megabytes: peaks.reduce((sum, kB) => sum + kB / 1024, 0) };
  }

  psql(...args) {
    return this.run('psql', ['-XAtq', '-v', 'ON_ERROR_STOP=1', ...args, this.url]).catch((error) => {
      throw error.code === 'ENOENT' ? new Error('The benchmarks need psql on the PATH.') : error;
    });
  }

  /** Runs each statement by itself, and gives what they print. */
  async sql(...statements) {
    return (await this.psql(...statements.flatMap((statement) => ['-c', statement]))).stdout.trim();
  }

  /** The machine and the settings that a figure depends on. It refuses a server that is not durable. */
  async describe() {
    const settings = await this.sql('show server_version', 'show fsync', 'show synchronous_commit');
    const [version, ...durability] = settings.split('\n');
    if (durability.some((setting) => setting !== 'on')) throw new Error('fsync and synchronous_commit must be on.');
    const machine = `${cpus().length} × ${cpus()[0].model}`;
    return `${machine}, Node ${process.version}, Postgres ${version}, fsync and synchronous_commit on`;
  }
}
