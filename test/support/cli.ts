import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { JobExecution } from 'batchwright';
import { onTestFinished } from 'vitest';
import { databaseUrl, uniqueName } from './database.js';
import { tempFolder } from './folder.js';
import { jobXml } from './runtime.js';
import { until } from './until.js';

/** The command line. It runs from dist/, so build first. */
export const binPath = fileURLToPath(new URL('../../bin/batchwright.js', import.meta.url));

export interface CliOptions {
  cwd: string;
  /** Over this process's environment. `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
}

export interface CliResult {
  /** Null when a signal ended it. */
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  /** Standard output as one JSON document. */
  json<T = JobExecution>(): T;
}

export interface CliProcess {
  readonly child: ChildProcess;
  readonly pid: number;
  /** What it has written so far. */
  readonly stdout: string;
  readonly stderr: string;
  /** Resolves when it has ended and closed its output. */
  readonly ended: Promise<CliResult>;
  /** Sends a signal, and gives `ended`. */
  kill(signal?: NodeJS.Signals): Promise<CliResult>;
  /** Waits until either stream matches, and fails with the output if the process ends first. */
  waitForOutput(pattern: RegExp): Promise<RegExpExecArray>;
}

/** Starts `batchwright` with these arguments. It is killed when the test finishes. Call it inside a test. */
export function spawnCli(args: readonly (string | number)[], { cwd, env }: CliOptions): CliProcess {
  const child = spawn(process.execPath, [binPath, ...args.map(String)], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  let isOver = false;
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  const exited = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
  const ended = new Promise<CliResult>((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => {
      isOver = true;
      resolve({ code, signal, ...output, json: () => parseJson(output) });
    });
  });
  onTestFinished(async () => void (child.kill('SIGKILL') && (await exited)));
  return Object.assign(output, {
    child,
    pid: child.pid as number,
    ended,
    kill: (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), ended),
    waitForOutput: (pattern: RegExp) =>
      until(
        () => {
          const match = pattern.exec(output.stderr) ?? pattern.exec(output.stdout);
          if (!match && isOver)
            throw new Error(`It ended without printing ${pattern}:\n${output.stderr}${output.stdout}`);
          return match;
        },
        `"batchwright ${args.join(' ')}" to print ${pattern}`,
      ),
  });
}

/** Runs `batchwright` to its end. */
export function runCli(args: readonly (string | number)[], options: CliOptions): Promise<CliResult> {
  return spawnCli(args, options).ended;
}

function parseJson<T>({ stdout, stderr }: { stdout: string; stderr: string }): T {
  try {
    return JSON.parse(stdout) as T;
  } catch (cause) {
    throw new Error(`Standard output is not one JSON document:\n${stdout}\nStandard error:\n${stderr}`, { cause });
  }
}

export interface CliProjectOptions {
  /** The project's files, such as `jobs/Load.ts`. */
  files?: Record<string, string | Uint8Array>;
  /** The contents of `<job>` elements by name. */
  jobs?: Record<string, string>;
  env?: CliOptions['env'];
  /** To share a folder or a schema with `testRuntime` or another project. */
  projectDir?: string;
  schema?: string;
}

/** A project folder with a schema of its own in the shared database, and the command line bound to both. */
export function cliProject({ files, jobs = {}, env: more, ...given }: CliProjectOptions = {}) {
  const jobFiles = Object.entries(jobs).map(([name, body]) => [`jobs/${name}.xml`, jobXml(name, body)]);
  const projectDir = given.projectDir ?? tempFolder({ ...Object.fromEntries(jobFiles), ...files });
  const schema = given.schema ?? uniqueName();
  const env = { BATCHWRIGHT_DATABASE_URL: databaseUrl, BATCHWRIGHT_SCHEMA: schema, ...more };
  const start = (...args: (string | number)[]) => spawnCli(args, { cwd: projectDir, env });
  return {
    projectDir,
    schema,
    env,
    spawn: start,
    run: (...args: (string | number)[]) => start(...args).ended,
    /** Runs a command with `--json` and gives its document, whatever its exit code. */
    json: async <T = JobExecution>(...args: (string | number)[]) => (await start(...args, '--json').ended).json<T>(),
    /** Starts `batchwright worker` and waits until it is ready. */
    async worker(...args: (string | number)[]) {
      const worker = start('worker', ...args);
      await worker.waitForOutput(/ (is|are) ready/);
      return worker;
    },
  };
}
