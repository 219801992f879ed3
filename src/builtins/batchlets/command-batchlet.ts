import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import type { ArtifactContext } from '../../artifacts/artifact-context.js';
import type { Batchlet } from '../../artifacts/step-artifacts.js';
import { BatchRuntimeError, codeOf, messageOf } from '../../model/errors.js';
import { settlesWithin } from '../../model/wakeup.js';
import { prefixedProperties } from '../prefixed-properties.js';
import { commandArguments } from './command-arguments.js';
import { CommandOutput } from './command-output.js';
import { hasProcessGroups, ProcessTree } from './process-tree.js';

type Child = ChildProcessByStdio<null, Readable, Readable>;
type Exit = [code: number | null, signal: NodeJS.Signals | null];

/** A daemon that the command left behind may hold its output open for ever. */
const outputPatience = 1000;

/** Runs a program, with no shell. */
export class CommandBatchlet implements Batchlet {
  readonly #context: ArtifactContext;
  readonly #command: string;
  readonly #killAfter: number;
  readonly #successCodes: number[];

  constructor(context: ArtifactContext) {
    const { property } = (this.#context = context);
    this.#command = property.string('command');
    this.#killAfter = property.duration('killAfter', '5s');
    const codes = property.string('successCodes', '0');
    if (!/^\s*\d+\s*(,\s*\d+\s*)*$/.test(codes)) throw property.invalid('successCodes', 'must be written like 0,1.');
    this.#successCodes = codes.split(',').map(Number);
  }

  async process(): Promise<string | undefined> {
    const { log, property, signal } = this.#context;
    const output = new CommandOutput(log, property.integer('maxLogLines', 1000));
    if (signal.aborted) return undefined;
    const child = await this.#spawn();
    const reading = Promise.all([output.follow(child.stdout, 'stdout'), output.follow(child.stderr, 'stderr')]);
    const [code, killedBy] = await this.#exitOf(child);
    if (!(await settlesWithin(reading, outputPatience)))
      for (const pipe of [child.stdout, child.stderr]) pipe.destroy();
    await reading;
    output.finish();

    if (signal.aborted) return undefined;
    if (code !== null && this.#successCodes.includes(code)) return code === 0 ? undefined : `EXIT_${code}`;
    const ending = code === null ? `was killed by ${killedBy}` : `ended with exit code ${code}`;
    const reason = output.lastErrors ? `:\n${output.lastErrors}` : '.';
    throw new BatchRuntimeError('COMMAND_FAILED', `The command "${this.#command}" ${ending}${reason}`);
  }

  async #spawn(): Promise<Child> {
    const { property } = this.#context;
    const args = commandArguments(this.#context);
    const cwd = property.optional('directory');
    if (cwd !== undefined && !statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
      throw property.invalid('directory', `is "${cwd}", which is not a folder.`);
    }
    const env = { ...process.env, ...Object.fromEntries(prefixedProperties(this.#context, 'env.')) };
    try {
      const options = { cwd, env, detached: hasProcessGroups, windowsHide: true };
      const child = spawn(this.#command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
      await once(child, 'spawn');
      return child;
    } catch (error) {
      // No cause: Node's error carries the arguments, which may be secret.
      const message = `The command "${this.#command}" could not be started: ${this.#explain(error)}`;
      throw new BatchRuntimeError('COMMAND_NOT_STARTED', message);
    }
  }

  async #exitOf(child: Child): Promise<Exit> {
    const { signal } = this.#context;
    const tree = new ProcessTree(child.pid!);
    let ending: Promise<void> | undefined;
    const end = (): void => void (ending = tree.end(this.#killAfter));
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
    return /\s/.test(this.#command)
      ? 'no program has this name. There is no shell, so put its arguments in the "args" property.'
      : 'it was not found. Give its full path, or add its folder to PATH.';
  }
}
