import { type ChildProcess, fork } from 'node:child_process';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { packagePath } from '../../process/package-path.js';
import { settlesWithin } from '../../process/wakeup.js';
import { exitCodes } from '../exit-codes.js';
import type { Session } from '../session.js';
import { onInterrupt } from '../signals.js';
import { counted, roughly } from '../views/formats.js';
import { type Order, supervisedVariable } from './supervisor-link.js';

const backoff = { first: 250, most: 30_000 };
/** A worker that lived this long was no part of a crash loop. */
const healthyLife = 30_000;
/** How long a worker gets to obey `force`. One whose event loop is blocked never does. */
const forcePatience = 4000;

interface Child {
  pid: number | undefined;
  /** False when it ended before it was ready. */
  ready: Promise<boolean>;
  /** How it ended, in words. */
  ended: Promise<string>;
}

/** Keeps a number of worker processes alive. They get this command's own arguments. */
export class Supervisor {
  readonly #children = new Set<ChildProcess>();
  readonly #closing: Promise<void>;
  #close!: () => void;
  #isClosing = false;

  constructor(
    private readonly session: Session,
    private readonly size: number,
  ) {
    this.#closing = new Promise((resolve) => {
      this.#close = resolve;
    });
  }

  /** Gives the exit code once every worker has ended. */
  async run(): Promise<number> {
    const { output } = this.session;
    onInterrupt(
      () => this.#order('close'),
      () => this.#order('force'),
    );
    // One goes first, so that a wrong setting is reported once and not retried.
    const first = this.#spawn();
    if (!(await first.ready)) {
      if (this.#isClosing) return exitCodes.success;
      throw new BatchRuntimeError('WORKER_START', `The first worker ${await first.ended} before it was ready.`);
    }
    const children = [first, ...Array.from({ length: this.#isClosing ? 0 : this.size - 1 }, () => this.#spawn())];
    const kept = children.map((child) => this.#keepAlive(child));
    const ready = (await Promise.all(children.map((child) => child.ready))).filter(Boolean).length;
    const facts = { pid: process.pid, workerPids: children.map(({ pid }) => pid) };
    if (!this.#isClosing) output.announce(`${counted(ready, 'worker')} ${ready === 1 ? 'is' : 'are'} ready.`, facts);
    output.result(facts, () => '');
    await Promise.all(kept);
    return exitCodes.success;
  }

  async #keepAlive(first: Child): Promise<void> {
    for (let child = first, delay = backoff.first; ; child = this.#spawn()) {
      const born = performance.now();
      const how = await child.ended;
      if (this.#isClosing) return;
      if (performance.now() - born >= healthyLife) delay = backoff.first;
      this.session.output.announce(`The worker with pid ${child.pid} ${how}. Another starts in ${roughly(delay)}.`, {
        level: 40,
      });
      if (await settlesWithin(this.#closing, delay)) return;
      delay = Math.min(delay * 2, backoff.most);
    }
  }

  #spawn(): Child {
    const { args, output } = this.session;
    const child = fork(packagePath('bin/batchwright.js'), args, {
      env: { ...process.env, [supervisedVariable]: '1' },
      stdio: ['ignore', output.json ? 'ignore' : 1, 2, 'ipc'],
    });
    this.#children.add(child);
    const ended = new Promise<string>((resolve) => {
      child.on('exit', (code, signal) => resolve(signal ? `was ended by ${signal}` : `exited with code ${code}`));
      child.on('error', (error) => resolve(`could not be started (${error.message})`));
    }).finally(() => this.#children.delete(child));
    const ready = new Promise<boolean>((resolve) => {
      child.on('message', (said) => {
        if (said === 'ready') resolve(true);
      });
    });
    return { pid: child.pid, ended, ready: Promise.race([ready, ended.then(() => false)]) };
  }

  #order(order: Order): void {
    if (!this.#isClosing) this.session.output.announce('Shutting down. Press Ctrl-C again to force it.');
    this.#isClosing = true;
    this.#close();
    for (const child of this.#children) {
      // An order can only fail to reach a worker that is ending anyway.
      child.send(order, () => {});
      if (order === 'force') setTimeout(() => child.kill('SIGKILL'), forcePatience);
    }
  }
}
