import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { setImmediate as afterEvents, setTimeout as sleep } from 'node:timers/promises';
import {
  announceProgram,
  type ArtifactContext,
  type Batchlet,
  BatchRuntimeError,
  codeOf,
  declareProperties,
  messageOf,
  type PropertyValues,
} from '../../artifacts/index.js';
import { fillArguments, parseArguments } from './command-arguments.js';
import { CommandOutput } from './command-output.js';
import { CommandTether } from './command-tether.js';
import { hasProcessGroups, ProcessTree } from './process-tree.js';

type Child = ChildProcessByStdio<null, Readable, Readable>;
type Exit = [code: number | null, signal: NodeJS.Signals | null];

/** A daemon that the command left behind may hold its output open for ever. */
const outputPatience = 1000;
/** A service manager signals its processes one by one, so a program may end of that before this process has heard of it. */
const signalLag = 100;

const properties = declareProperties({
  command: { type: 'text', required: true, meaning: "A program's path, or its name on the PATH" },
  args: { type: parseArguments, meaning: 'Words, with `\'…\'` or `"…"` around those with spaces; or a JSON array' },
  'param.NAME': { type: 'text', keepsEmpty: true, meaning: 'The value of `{NAME}` in `args`' },
  'env.NAME': {
    type: 'text',
    keepsEmpty: true,
    meaning: "A variable, on top of the worker's environment. Use it for secrets",
  },
  directory: { type: 'text', whenAbsent: 'the working directory', meaning: 'Where the program runs' },
  successCodes: {
    type: parseCodes,
    default: '0',
    meaning: 'The exit codes that complete the step. Code 1 gives the exit status `EXIT_1`',
  },
  killAfter: { type: 'duration', default: '5s', meaning: "How long after a stop's SIGTERM the SIGKILL follows" },
  maxLogLines: { type: 'integer', default: 1000, meaning: 'How many lines of output to log, besides the last 20' },
});

function parseCodes(text: string, invalid: (problem: string) => Error): number[] {
  if (!/^\s*\d+\s*(,\s*\d+\s*)*$/.test(text)) throw invalid('must be written like 0,1.');
  return text.split(',').map(Number);
}

/** Runs a program, with no shell. */
export class CommandBatchlet implements Batchlet {
  static readonly declaredProperties = properties;
  readonly #context: ArtifactContext;
  readonly #settings: PropertyValues<typeof properties>;

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#settings = context.property.read(properties);
  }

  async process(): Promise<string | undefined> {
    const { log, job, signal } = this.#context;
    if (signal.aborted) return undefined;
    const tether = new CommandTether((error) =>
      log.warn(`The command will run on if its worker is killed: ${error.message}`),
    );
    const announceEnd = announceProgram(job.executionId);
    try {
      return await this.#run(tether);
    } finally {
      tether.release();
      announceEnd();
    }
  }

  async #run(tether: CommandTether): Promise<string | undefined> {
    const { signal } = this.#context;
    const { command, successCodes, maxLogLines } = this.#settings;
    const output = new CommandOutput(this.#context, maxLogLines);
    const child = await this.#spawn(tether);
    const reading = Promise.all([output.follow(child.stdout, 'stdout'), output.follow(child.stderr, 'stderr')]);
    const [code, killedBy] = await this.#exitOf(child);
    const giveUp = setTimeout(() => {
      child.stdout.destroy();
      child.stderr.destroy();
    }, outputPatience);
    await reading.finally(() => clearTimeout(giveUp));
    output.finish();
    await sleep(signalLag);
    await afterEvents();

    if (signal.aborted) return undefined;
    if (code !== null && successCodes.includes(code)) return code === 0 ? undefined : `EXIT_${code}`;
    const ending = code === null ? `was killed by ${killedBy}` : `ended with exit code ${code}`;
    const reason = output.lastErrors ? `:\n${output.lastErrors}` : '.';
    throw new BatchRuntimeError('COMMAND_FAILED', `The command "${command}" ${ending}${reason}`);
  }

  async #spawn(tether: CommandTether): Promise<Child> {
    const { property } = this.#context;
    const { command, args = [], directory: cwd, 'param.NAME': parameters, 'env.NAME': variables } = this.#settings;
    if (cwd !== undefined && !statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
      throw property.invalid('directory', `is "${cwd}", which is not a folder.`);
    }
    const env = { ...process.env, ...Object.fromEntries(variables) };
    try {
      const options = { cwd, env, detached: hasProcessGroups, windowsHide: true };
      const child = spawn(command, fillArguments(args, parameters), { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
      if (child.pid !== undefined) tether.attach(child.pid);
      await once(child, 'spawn');
      return child;
    } catch (error) {
      // No cause: Node's error carries the arguments, which may be secret.
      const message = `The command "${command}" could not be started: ${this.#explain(error)}`;
      throw new BatchRuntimeError('COMMAND_NOT_STARTED', message);
    }
  }

  async #exitOf(child: Child): Promise<Exit> {
    const { signal } = this.#context;
    const tree = new ProcessTree(child.pid!);
    let ending: Promise<void> | undefined;
    const end = (): void => {
      ending = tree.end(this.#settings.killAfter);
    };
    const kill = (): void => tree.kill();
    if (signal.aborted) end();
    signal.addEventListener('abort', end);
    process.on('exit', kill);
    try {
      const exit = (await once(child, 'exit')) as Exit;
      await ending;
      return exit;
    } finally {
      signal.removeEventListener('abort', end);
      process.off('exit', kill);
    }
  }

  #explain(error: unknown): string {
    if (codeOf(error) === 'EACCES') return 'it is not executable. Check its permissions.';
    if (codeOf(error) === 'ERR_INVALID_ARG_VALUE') return 'an argument or a variable holds a NUL character.';
    if (codeOf(error) !== 'ENOENT') return messageOf(error);
    return /\s/.test(this.#settings.command)
      ? 'no program has this name. There is no shell, so put its arguments in the "args" property.'
      : 'it was not found. Give its full path, or add its folder to PATH.';
  }
}
