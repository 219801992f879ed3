import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import type { EngineServices } from '../../engine/services.js';
import { messageOf } from '../../model/errors/errors.js';
import { nodeFlags } from '../../process/node-flags.js';
import { packagePath } from '../../process/package-path.js';
import { Redactor } from '../../model/secrets/redactor.js';
import { settlesWithin } from '../../process/wakeup.js';
import { killProcessGroup } from '../../operator/local-processes.js';
import type { Cause } from '../../operator/recovery.js';
import { messageWriter, readMessages } from './line-channel.js';
import { type Fault, faultOf, lossOf, overLimit } from './process-end.js';
import {
  type Block,
  descriptors,
  type Order,
  type Pulse,
  type Report,
  stepEvents,
  type WatchdogLimits,
  type Work,
} from './protocol.js';
import { namesOf, redactorOf, type Task } from './task.js';

/** How long a process gets to close its connections and send off its traces. */
const closePatience = 2000;
/** A program that a job left behind may hold its standard error open for ever. */
const outputPatience = 200;
const lastWordsLength = 32_000;
const mostRecentWork = 50;

export interface JobProcessOptions {
  services: Pick<EngineServices, 'log' | 'events'>;
  setup: unknown;
  limits: WatchdogLimits;
  /** Hears of work that a blocked process has not begun, and will not. */
  onRefused: (task: Task) => void;
  onBlock: (block: Block) => void;
  onIdle: () => void;
}

/** A child process that runs users' code, as its worker sees it. */
export class JobProcess {
  /** Says why it could not start, or nothing once it has. */
  readonly started: Promise<string | undefined>;
  readonly ended: Promise<void>;
  /** The work that it runs, by number. */
  readonly tasks = new Map<number, Task>();
  /** Work that has been cut off and whose code has not returned, with the time of that. */
  readonly leftBehind = new Map<number, { name: string; since: number }>();
  /** The worker's ticks since its watchdog was last heard. */
  silentTicks = 0;
  readonly #child: ChildProcess;
  readonly #send: (order: Order) => void;
  readonly #tellWatchdog: (news: 'awake') => void;
  #state: 'starting' | 'open' | 'ending' = 'starting';
  /** The closings by the watchdog that the main thread has yet to undo. A count, since the two channels keep no order. */
  #closings = 0;
  #onStarted!: (failure?: string) => void;
  #forwardsEvents = false;
  #lastTask = 0;
  #lastWords = '';
  /** What work has printed may be read only after the report of its end, so its secrets are kept a little longer. */
  readonly #recentWork: Work[] = [];
  #fault: Fault | undefined;

  constructor(private readonly options: JobProcessOptions) {
    const { setup, limits } = options;
    this.started = new Promise((resolve) => {
      this.#onStarted = resolve;
    });
    this.#child = spawn(process.execPath, [...flagsFor(limits.memory), packagePath('dist/job-process.js')], {
      stdio: ['ignore', 'inherit', 'pipe', 'pipe', 'pipe', 'pipe'],
      // In a group of its own, it is spared the terminal's Ctrl-C, and what it has started can be killed with it.
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
    this.ended = this.#followToEnd();
    const pipe = (descriptor: number): Duplex => this.#child.stdio[descriptor] as Duplex;
    this.#send = messageWriter(pipe(descriptors.orders));
    this.#tellWatchdog = messageWriter(pipe(descriptors.watchdog));
    readMessages<Report>(pipe(descriptors.reports), (report) => this.#hear(report));
    readMessages<Pulse>(pipe(descriptors.watchdog), (pulse) => this.#hearWatchdog(pulse));
    pipe(2)
      .setEncoding('utf8')
      .on('data', (text: string) => {
        // Node itself prints here an error that ends the process, and its warnings.
        const running = [...this.tasks.values()].map(({ work }) => work);
        process.stderr.write(redactorOf([...running, ...this.#recentWork]).redact(text));
        this.#lastWords = (this.#lastWords + text).slice(-lastWordsLength);
      });
    this.#send({ kind: 'setUp', setup, limits });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get state(): 'starting' | 'open' | 'blocked' | 'ending' {
    return this.#state !== 'ending' && this.#closings > 0 ? 'blocked' : this.#state;
  }

  run(task: Task): void {
    const number = ++this.#lastTask;
    this.tasks.set(number, task);
    if (!this.#forwardsEvents && stepEvents.some((name) => this.options.services.events.hasListeners(name))) {
      this.#forwardsEvents = true;
      this.#send({ kind: 'forwardEvents' });
    }
    this.#send({ kind: 'run', task: number, work: task.work });
    task.control.listen((command) => {
      if (!this.tasks.has(number)) return;
      this.#send({ kind: 'command', task: number, command });
      if (command.kind !== 'cutOff') return;
      this.leftBehind.set(number, { name: task.name, since: performance.now() });
      this.#settle(number);
    });
  }

  showAwake(): void {
    this.#tellWatchdog('awake');
  }

  /** Lets it end in good order, and kills it if it does not. */
  async close(): Promise<void> {
    if (this.#state === 'ending') return this.ended;
    const canObey = this.state === 'open';
    this.#state = 'ending';
    this.#send({ kind: 'close' });
    if (!canObey || !(await settlesWithin(this.ended, closePatience))) this.kill();
    await this.ended;
  }

  /** The work that it still has is lost, for the reason given. */
  kill(fault?: Fault): void {
    this.#state = 'ending';
    this.#fault ??= fault;
    const { pid, exitCode, signalCode } = this.#child;
    if (pid !== undefined && exitCode === null && signalCode === null) killProcessGroup(pid);
  }

  #hear(report: Report): void {
    const { log, events } = this.options.services;
    switch (report.kind) {
      case 'ready':
        if (this.#state === 'starting') this.#state = 'open';
        return this.#onStarted();
      case 'reopened':
        this.#closings--;
        return;
      case 'unable':
        return this.kill({
          code: 'WORKER_LOST',
          what: `could not start: ${new Redactor().redact(report.message).replace(/\.$/, '')}`,
        });
      case 'done':
        this.leftBehind.delete(report.task);
        return this.#settle(report.task, report.result);
      case 'broke':
        return this.tasks.get(report.task)?.onBreak(report.cause);
      case 'ask':
        return this.#answer(report);
      case 'log':
        return log[report.level](report.fields, report.message);
      case 'event':
        return events.emit(report.name, report.event);
    }
  }

  #answer({ task, question, about }: Extract<Report, { kind: 'ask' }>): void {
    const answer = this.tasks.get(task)?.answer(about) ?? Promise.reject(new Error('This run has already ended.'));
    answer.then(
      (value) => this.#send({ kind: 'answer', question, value }),
      (error) => this.#send({ kind: 'answer', question, failure: messageOf(error) }),
    );
  }

  #hearWatchdog({ block, closedAfter, isOverLimit }: Pulse): void {
    this.silentTicks = 0;
    if (isOverLimit) this.kill(overLimit(this.options.limits.memory));
    if (this.#state === 'ending') return;
    if (closedAfter !== undefined) this.#takeBackAfter(closedAfter);
    if (block) this.options.onBlock(block);
  }

  #takeBackAfter(lastAccepted: number): void {
    this.#closings++;
    this.#send({ kind: 'reopen' });
    for (const [number, task] of [...this.tasks]) {
      if (number <= lastAccepted) continue;
      this.tasks.delete(number);
      this.options.onRefused(task);
    }
  }

  #settle(number: number, result?: unknown): void {
    const task = this.tasks.get(number);
    if (!task) return;
    this.tasks.delete(number);
    this.#recentWork.push(task.work);
    if (this.#recentWork.length > mostRecentWork) this.#recentWork.shift();
    task.settle(result);
    if (this.tasks.size === 0) this.options.onIdle();
  }

  async #followToEnd(): Promise<void> {
    const child = this.#child;
    const closed = new Promise((resolve) => child.once('close', resolve));
    await once(child, 'exit').catch((error: unknown) =>
      this.kill({ code: 'WORKER_LOST', what: `could not start: ${messageOf(error)}` }),
    );
    const wasExpected = this.#state === 'ending' && this.#fault === undefined;
    this.#state = 'ending';
    const { pid, exitCode: code, signalCode: signal } = child;
    // What its jobs had started must not run on beside their successors.
    if (pid !== undefined && (code !== 0 || this.leftBehind.size > 0)) killProcessGroup(pid);
    await settlesWithin(closed, outputPatience);
    for (const stream of child.stdio ?? []) stream?.destroy();

    const memoryLimit = this.options.limits.memory;
    const fault = faultOf({ pid, code, signal, memoryLimit, lastWords: this.#lastWords, fault: this.#fault });
    if (!wasExpected) this.options.services.log.warn({}, `a job process (pid ${pid}) ${fault.what}`);
    this.#onStarted(fault.what);
    this.#loseTasks((name, others) => lossOf(pid, fault, name, others));
  }

  #loseTasks(causeOf: (name: string, others: string[]) => Cause): void {
    const names = namesOf(this.tasks.values());
    for (const [number, task] of [...this.tasks]) {
      task.onBreak(
        causeOf(
          task.name,
          names.filter((name) => name !== task.name),
        ),
      );
      this.#settle(number);
    }
  }
}

/** The worker's own flags, such as `--import`. A debugger's port can serve only one process, and `--eval` would run again. */
function flagsFor(memoryLimit: number | undefined): string[] {
  const flags = nodeFlags();
  if (flags.some((flag) => flag.startsWith('--inspect'))) flags.push('--inspect-port=0');
  return memoryLimit === undefined ? flags : [...flags, `--max-old-space-size=${memoryLimit}`];
}
