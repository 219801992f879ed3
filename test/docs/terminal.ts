import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { binPath } from '../support/cli.js';
import { tempFolder, writeFiles } from '../support/folder.js';
import { readPage, root } from './pages.js';

interface Command {
  line: string;
  /** The lines of output that the page shows, in their order. */
  shown: string[];
}

export interface Program {
  /** What it has written so far, to either stream. */
  readonly output: string;
  /** Gives its exit status, which is 137 after a kill. */
  readonly ended: Promise<number>;
  kill(signal: NodeJS.Signals): Promise<number>;
}

/** A reader leaves these running, and goes on in another terminal. */
const servers = /^(npx batchwright (serve|worker)( |$)|node \S+-server\.mjs$)/;
/** These change nothing. A reader repeats them until a worker has done its part. */
const reports = /^npx batchwright (timer history|alerts|status|check)\b/;
const patience = { timeout: 60_000, interval: 100 };

function commandsOf(transcript: string): Command[] {
  return transcript
    .split(/^\$ /m)
    .slice(1)
    .map((entry) => {
      const [line = '', ...shown] = entry.trimEnd().split(/(?<!\\)\n/);
      return { line, shown };
    });
}

/** `…` is any text, and columns may be of any width. The console's port is whichever was free. */
function patternOf(shown: string[]): RegExp {
  const lines = shown.map((line) => {
    const escaped = line.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
    return `^${escaped.replace(/ +/g, ' +').replaceAll('…', '.*').replace(':7352', ':\\d+')} *$`;
  });
  return new RegExp(lines.join('\n[^]*?'), 'm');
}

/** A reader's terminal, in a folder where batchwright is installed. Make it inside a test. */
export class Terminal {
  readonly cwd = tempFolder();
  /** The last program that was left running. */
  server: Program | undefined;
  readonly #env: NodeJS.ProcessEnv;
  #status = 0;

  constructor(env: Record<string, string>) {
    this.#env = { ...process.env, ...env, BIN: binPath };
    mkdirSync(join(this.cwd, 'node_modules'));
    symlinkSync(root, join(this.cwd, 'node_modules/batchwright'));
  }

  /**
   * Saves each file of the page, runs each command, and compares what it prints with what the page shows.
   * `standIns` replaces text that only a reader's own machine could serve, such as the address of a server.
   */
  async follow(path: string, standIns: Record<string, string> = {}): Promise<void> {
    const { blocks } = readPage(path);
    for (const text of Object.keys(standIns)) expect(blocks.map(({ code }) => code).join('')).toContain(text);

    for (const { language, code: written, lead } of blocks) {
      const code = Object.entries(standIns).reduce((text, [from, to]) => text.split(from).join(to), written);
      const file = /[Ss]ave (?:it |this )?as `([^`]+)`:$/.exec(lead)?.[1];
      expect(file !== undefined || language === 'console', `the block after "${lead}" is used`).toBe(true);
      if (file) writeFiles(this.cwd, { [file]: code });
      else for (const command of commandsOf(code)) await this.#type(command);
    }
  }

  /** Starts a line of shell. It is killed when the test finishes. */
  start(line: string): Program {
    // npx would only find the same file, at the price of starting npm each time.
    const script = line.replace(/^(?=npx |node )(?!.*(&&|\|))/, 'exec ').replaceAll('npx batchwright', 'node "$BIN"');
    const child = spawn('sh', ['-c', `exec 2>&1; (exit ${this.#status}); ${script}`], {
      cwd: this.cwd,
      env: this.#env,
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    const ended = once(child, 'close').then(() => child.exitCode ?? 137);
    const program = { output: '', ended, kill: (signal: NodeJS.Signals) => (child.kill(signal), ended) };
    child.stdout.setEncoding('utf8').on('data', (text: string) => (program.output += text));
    onTestFinished(async () => void (await program.kill('SIGKILL')));
    return program;
  }

  /** Runs a line of shell to its end, and gives its output. */
  async run(line: string): Promise<string> {
    const program = this.start(line);
    this.#status = await program.ended;
    return program.output;
  }

  async #type(command: Command): Promise<void> {
    const { line } = command;
    const variable = /^export (\w+)=/.exec(line)?.[1];
    const packageName = /^npm install (\S+)$/.exec(line)?.[1];

    if (variable) await this.#export(variable, line);
    else if (packageName) this.#install(packageName);
    else if (servers.test(line)) await this.#leaveRunning(command);
    else if (this.server && reports.test(line)) await this.#repeat(command);
    else await this.#runOnce(command);
  }

  async #export(variable: string, line: string): Promise<void> {
    this.#env[variable] = await this.run(`{ ${line}; } 2>/dev/null; printf %s "$${variable}"`);
    expect(this.#env[variable], line).not.toBe('');
  }

  /** Takes the copy that this repository has, so a page can name only its dependencies. */
  #install(name: string): void {
    symlinkSync(realpathSync(join(root, 'node_modules', name)), join(this.cwd, 'node_modules', name));
  }

  async #leaveRunning({ line, shown }: Command): Promise<void> {
    const server = this.start(line.replace(/ serve\b/, ' serve --port 0'));
    this.server = server;
    await expect.poll(() => server.output, { ...patience, message: line }).toMatch(patternOf(shown));
  }

  async #repeat({ line, shown }: Command): Promise<void> {
    await expect.poll(() => this.run(line), { ...patience, message: line }).toMatch(patternOf(shown));
  }

  async #runOnce({ line, shown }: Command): Promise<void> {
    const output = await this.run(line);
    expect(output, line).toMatch(patternOf(shown));
    // A failure must show on the page. A kill has nothing to show.
    expect(shown.length > 0 ? [0, 1, 3] : [0, 137], `the exit status of ${line}: ${output}`).toContain(this.#status);
  }
}
