import { setMaxListeners } from 'node:events';
import { causeChain } from '../../model/errors/errors.js';
import { TimeoutError } from '../../model/errors/runtime-errors.js';
import { setTimeLimit } from '../../process/time-limit.js';
import { Wakeup } from '../../process/wakeup.js';

/** What can be asked of running work, from the mildest to the harshest. */
export type Command =
  /** The worker is leaving: end at the next checkpoint or between steps, for another to go on. */
  | { kind: 'handover' }
  | { kind: 'stop'; reason: 'user' | 'shutdown' }
  | { kind: 'timeout'; message: string }
  /** The work has been ended from outside, and nothing that it does from now on counts. */
  | { kind: 'cutOff' };

/** Carries commands to an execution, a step or a partition. */
export class RunControl {
  stopReason: 'user' | 'shutdown' | 'timeout' | 'cutOff' | undefined;
  handingOver = false;
  isCutOff = false;
  timeoutError: TimeoutError | undefined;
  readonly #received: Command[] = [];
  readonly #listeners = new Set<(command: Command) => void>();
  #areStopsHandovers = false;
  #controller: AbortController | undefined;

  get stopping(): boolean {
    return this.stopReason !== undefined;
  }

  /** Whether the work should end at the next place from which it can go on. */
  get ending(): boolean {
    return this.handingOver || this.stopReason !== undefined;
  }

  /** Whether it ends only because its worker is leaving, so that another should go on. */
  get isLeaving(): boolean {
    return this.stopReason === 'shutdown' || (this.handingOver && this.stopReason === undefined);
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      setMaxListeners(0, this.#controller.signal);
      if (this.stopping) this.#controller.abort();
    }
    return this.#controller.signal;
  }

  /** Whether an error is only how work that was waiting has answered a stop: the signal's reason, or caused by that. */
  isAnswerToStop(error: unknown): boolean {
    return this.stopping && causeChain(error).some((cause) => cause === this.signal.reason);
  }

  send(command: Command): void {
    if (!this.#apply(command)) return;
    this.#received.push(command);
    for (const listener of [...this.#listeners]) listener(command);
    if (this.stopping) this.#controller?.abort();
  }

  /** A partition hears only that it is to stop. This is for one that has learned that its step's worker is leaving. */
  takeStopAsHandover(): void {
    this.#areStopsHandovers = true;
    if (this.stopReason === 'user') this.stopReason = 'shutdown';
  }

  /** Tells `listener` of each command, earlier ones included. Gives a function that ends this. */
  listen(listener: (command: Command) => void): () => void {
    for (const command of [...this.#received]) listener(command);
    this.#listeners.add(listener);
    return () => {
      this.#listeners.delete(listener);
    };
  }

  /** Sends a timeout after a while, unless the function that it gives is called first. */
  limitTime(milliseconds: number | undefined, message: () => string): () => void {
    if (milliseconds === undefined) return () => {};
    return setTimeLimit(() => this.send({ kind: 'timeout', message: message() }), milliseconds);
  }

  /** Sleeps, but not past a command or the signal. */
  async pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return;
    const wakeup = new Wakeup();
    const unlisten = this.listen(wakeup.wake);
    signal?.addEventListener('abort', wakeup.wake);
    await wakeup.sleep(milliseconds);
    signal?.removeEventListener('abort', wakeup.wake);
    unlisten();
  }

  /** Tells whether the command changed anything. */
  #apply(command: Command): boolean {
    switch (command.kind) {
      case 'handover':
        if (this.handingOver) return false;
        this.handingOver = true;
        return true;
      case 'cutOff':
        this.stopReason ??= 'cutOff';
        if (this.isCutOff) return false;
        this.isCutOff = true;
        return true;
      case 'timeout':
        if (this.stopping) return false;
        this.timeoutError = new TimeoutError(command.message);
        this.stopReason = 'timeout';
        return true;
      case 'stop':
        if (this.#areStopsHandovers) return false;
        // A user's stop overrules a shutdown, so that it is not resumed.
        if (this.stopping && !(this.stopReason === 'shutdown' && command.reason === 'user')) return false;
        this.stopReason = command.reason;
        return true;
    }
  }
}
