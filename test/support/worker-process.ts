import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isAlive } from './is-alive.js';

const bin = fileURLToPath(new URL('../../bin/batchwright.js', import.meta.url));

/** A `batchwright` command in a process of its own, to be signalled. */
export class WorkerProcess {
  readonly pid: number;
  /** The exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>;
  hasExited = false;
  output = '';
  readonly #child;

  constructor(projectDir: string, env: Record<string, string>, args: string[] = ['worker']) {
    const child = spawn(process.execPath, [bin, ...args], { cwd: projectDir, env: { ...process.env, ...env } });
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (this.output += text));
    this.#child = child;
    this.pid = child.pid!;
    this.exited = new Promise((resolve) =>
      child.once('exit', (code, signal) => {
        this.hasExited = true;
        resolve(code ?? signal!);
      }),
    );
  }

  signal(name: NodeJS.Signals): void {
    this.#child.kill(name);
  }

  /** Stops it together with its job processes, as when the machine is paused. Gives the function that wakes them all. */
  freezeAll(): () => void {
    const { pid } = this.#child;
    const list = `/proc/${pid}/task/${pid}/children`;
    const children = existsSync(list) ? readFileSync(list, 'utf8').split(' ').filter(Boolean).map(Number) : [];
    const signalAll = (name: NodeJS.Signals) => {
      for (const child of children) if (isAlive(child)) process.kill(child, name);
      this.signal(name);
    };
    signalAll('SIGSTOP');
    return () => signalAll('SIGCONT');
  }

  async kill(): Promise<void> {
    this.signal('SIGKILL');
    await this.exited;
  }
}
