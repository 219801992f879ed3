import { AsyncResource } from 'node:async_hooks';
import { RunControl } from '../../engine/execution/run-control.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { callBack, type CallbackContext } from '../../timers/callbacks/callback-instance.js';
import type { Handling, WorkRunner } from '../work-runner.js';
import type { LoopMeter } from './loop-meter.js';
import type { Order, Question, Report, Work } from './protocol.js';
import type { VitalSigns } from './vital-signs.js';

export interface TaskHostParts {
  runner: WorkRunner;
  callbacks: CallbackContext;
  signs: VitalSigns;
  meter: LoopMeter;
  report: (report: Report) => void;
}

/** A partition that a step of this process has asked for. It runs in the step's context, and so within its span. */
interface AwaitedPartition {
  context: AsyncResource;
  onNews: () => void;
}

/** The inside of a job process: it runs what its worker sends, and reports how that ended. */
export class TaskHost {
  readonly #running = new Map<number, { work: Work; control: RunControl }>();
  readonly #answers = new Map<number, (answer: Extract<Order, { kind: 'answer' }>) => void>();
  readonly #partitions = new Map<number, AwaitedPartition>();
  #lastTask = 0;
  #lastQuestion = 0;

  constructor(private readonly parts: TaskHostParts) {}

  obey(order: Exclude<Order, { kind: 'setUp' | 'forwardEvents' | 'close' }>): void {
    switch (order.kind) {
      case 'run':
        return this.#begin(order.task, order.work);
      case 'command':
        return this.#running.get(order.task)?.control.send(order.command);
      case 'answer':
        return this.#answers.get(order.question)?.(order);
      case 'reopen':
        this.parts.signs.reopen(this.#lastTask);
        return this.parts.report({ kind: 'reopened' });
    }
  }

  /** Stops these executions and their partitions as a shutdown does, for a successor to go on with. */
  handOver(executionIds: readonly number[]): void {
    for (const { work, control } of this.#running.values()) {
      if (work.kind !== 'call' && executionIds.includes(work.claim.executionId))
        control.send({ kind: 'stop', reason: 'shutdown' });
    }
  }

  #begin(task: number, work: Work): void {
    const { signs, meter, report } = this.parts;
    this.#lastTask = task;
    if (!signs.accept(task)) return;
    const control = new RunControl();
    this.#running.set(task, { work, control });
    const handling: Handling = { control, onBreak: (cause) => report({ kind: 'broke', task, cause }) };
    const run = (): Promise<unknown> => meter.run(task, () => this.#run(task, work, handling));
    const awaited = work.kind === 'partition' ? this.#partitions.get(work.claim.id) : undefined;
    void (awaited ? awaited.context.runInAsyncScope(run) : run()).then((result) => {
      this.#running.delete(task);
      report({ kind: 'done', task, result });
    });
  }

  #run(task: number, work: Work, handling: Handling): Promise<unknown> {
    const { runner, callbacks } = this.parts;
    switch (work.kind) {
      case 'execution':
        return runner.runExecution(work.claim, {
          ...handling,
          runHere: (id, { parallel, onNews }) => this.#runHere(task, id, parallel, onNews),
        });
      case 'partition': {
        const onNews = (): void => this.#partitions.get(work.claim.id)?.onNews();
        return runner.runPartition(work.claim, { ...handling, parallel: work.parallel, onNews });
      }
      case 'call':
        return callBack(callbacks, work.call, handling.control.signal, async () => {
          await this.#ask(task, { kind: 'cancelTimer' });
        });
    }
  }

  async #runHere(task: number, id: number, parallel: boolean, onNews: () => void): Promise<boolean> {
    this.#partitions.set(id, { context: new AsyncResource('partition'), onNews });
    const ran = await this.#ask(task, { kind: 'runPartition', id, parallel }).catch(() => false);
    this.#partitions.delete(id);
    return ran === true;
  }

  #ask(task: number, about: Question): Promise<unknown> {
    const question = ++this.#lastQuestion;
    this.parts.report({ kind: 'ask', task, question, about });
    return new Promise((resolve, reject) => {
      this.#answers.set(question, ({ value, failure }) => {
        this.#answers.delete(question);
        if (failure === undefined) resolve(value);
        else reject(new BatchRuntimeError('WORKER_REFUSED', failure));
      });
    });
  }
}
