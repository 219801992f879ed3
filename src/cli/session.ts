import { userInfo } from 'node:os';
import {
  createRuntime,
  type LogLevel,
  openProject,
  type ProjectView,
  readDotEnv,
  type Runtime,
  type RuntimeOptions,
} from '../index.js';
import { divertStdout } from '../process/divert-stdout.js';
import { messageOf } from '../model/errors/errors.js';
import { settlesWithin } from '../process/wakeup.js';
import { exitCodes } from './exit-codes.js';
import { preloadPg } from './preload-pg.js';
import { logDefaults, type LogRole } from './log-defaults.js';
import { Output } from './terminal/output.js';

const forcePatience = 3000;
const jobProcesses = { client: undefined, foreground: 'isolated', worker: 'all' } as const;

/** The flags that every command takes. */
export interface GlobalFlags {
  database?: string;
  schema?: string;
  jobsDir?: string;
  lease?: string;
  logLevel?: LogLevel | 'silent';
  json?: boolean;
  quiet?: boolean;
}

/** One run of the command line: its flags, its output, and the runtime that it opens. */
export class Session {
  readonly output: Output;
  flags: GlobalFlags = {};
  exitCode: number = exitCodes.success;
  #runtime: Runtime | undefined;

  constructor(readonly args: readonly string[]) {
    // Known before parsing, so that a usage error is a JSON document too.
    this.output = new Output(args.includes('--json'));
  }

  /** Who asks, for the record. */
  get by(): string {
    try {
      return `cli:${userInfo().username}`;
    } catch {
      // A container often runs under a user id that has no name.
      return `cli:${process.env.USER ?? process.getuid?.() ?? 'unknown'}`;
    }
  }

  begin(flags: GlobalFlags): void {
    this.flags = flags;
    this.output.json = flags.json === true;
    this.output.quiet = flags.quiet === true;
  }

  /** Adds the variables of `.env` that are not set, so that artifacts and their child processes see them too. */
  loadEnvironment(): void {
    for (const [name, value] of Object.entries(readDotEnv('.'))) process.env[name] ??= value;
  }

  /** Connects. A command in the role of a client runs no job, so its standard output holds its result alone. */
  async connect(role: LogRole = 'client', options: RuntimeOptions = {}): Promise<Runtime> {
    const settings = this.#prepare(role);
    await preloadPg();
    this.#runtime = await createRuntime({
      ...settings,
      ...options,
      ownsProcess: true,
      jobProcesses: jobProcesses[role],
      logDefaults: logDefaults(role, this.output),
    });
    return this.#runtime;
  }

  /** The project, without its database. */
  project(): Promise<ProjectView> {
    return openProject(this.#prepare('client'));
  }

  /** Cuts running work off. It waits only briefly for the database to record that, since recovery sees to the rest. */
  async forceClose(): Promise<void> {
    const runtime = this.#runtime;
    this.#runtime = undefined;
    if (runtime) await settlesWithin(runtime.close({ force: true }), forcePatience);
  }

  async close(): Promise<void> {
    await this.#runtime?.close().catch((error: unknown) => this.output.warn(`could not close: ${messageOf(error)}`));
  }

  #prepare(role: LogRole): RuntimeOptions {
    if (role === 'client' || this.output.json) divertStdout();
    this.loadEnvironment();
    const { database, schema, jobsDir, lease, logLevel, quiet } = this.flags;
    return { database, schema, jobsDir, lease, logLevel: logLevel ?? (quiet ? 'warn' : undefined) };
  }
}
