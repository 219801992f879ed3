import type { EngineServices } from '../../engine/services.js';
import { formatDuration } from '../../model/values/duration.js';
import { messageOf } from '../../model/errors/errors.js';
import { lossError, unobeyedStop } from '../../operator/recovery.js';
import { noteBlock } from '../../repository/ownership/hold-ups.js';
import type { JobProcess } from './job-process.js';
import type { Block } from './protocol.js';
import { namesOf, type Task } from './task.js';

/** How long code that has been cut off may keep resumable work waiting. */
const windUp = 3000;
/** A block is reported to the operator once it is this long, in milliseconds. */
const noteworthy = 1000;

/**
 * Limits the harm that code does by blocking a job process. The blocker is left to finish, since blocking is no fault
 * in itself. The work beside it waits with its clocks stopped, and is moved if that takes too long.
 */
export class BlockResponse {
  /** The block under way, as it was last seen and as far as deadlines have been put off for it. */
  #seen = 0;
  #madeUp = 0;
  #isWriting = false;

  constructor(
    private readonly process: JobProcess,
    private readonly services: Pick<EngineServices, 'store' | 'log'>,
    /** How long work waits beside a blocker. */
    private readonly patience: number,
  ) {}

  respond(block: Block): void {
    const tasks = [...this.process.tasks.values()];
    const leftBehind = this.process.leftBehind.get(block.by);
    // Code that has lost its context is still that of the only work here.
    const blocker =
      this.process.tasks.get(block.by) ?? (!leftBehind && namesOf(tasks).length === 1 ? tasks[0] : undefined);
    const name = blocker?.name ?? leftBehind?.name;
    const neighbours = tasks.filter((task) => task.name !== name);
    this.#record(block, name, blocker, neighbours);

    if (blocker) {
      if (block.duration < this.patience) return;
      this.#move(neighbours, block, blocker.name);
      if (awaitsStop(blocker)) blocker.onBreak(unobeyedStop);
      return;
    }
    const stuckFor = Math.min(block.duration, leftBehind ? performance.now() - leftBehind.since : Infinity);
    if (leftBehind && stuckFor >= windUp) this.#move(neighbours, block, leftBehind.name);
    if (stuckFor >= this.patience || (tasks.length === 0 && leftBehind)) {
      const what = `was ended, since ${name ?? 'code'} blocked its event loop for ${formatDuration(block.duration, 2)}`;
      this.process.kill({ code: 'PROCESS_BLOCKED', what, culprit: name });
    }
  }

  /** A program that a job has started would run on beside its successor, so that job stays. */
  #move(neighbours: Task[], { duration, executionsWithPrograms }: Block, blocker: string): void {
    const message = `It was moved to another process, since ${blocker} blocked the event loop of the one that they shared for ${formatDuration(duration, 2)}.`;
    const error = lossError(message, 'PROCESS_BLOCKED');
    for (const task of neighbours) {
      if (executionsWithPrograms.includes(task.executionId ?? 0)) continue;
      if (awaitsStop(task)) task.onBreak(unobeyedStop);
      else if (task.isResumable) task.onBreak({ error, interruption: 'handover' });
    }
  }

  #record({ duration }: Block, name: string | undefined, blocker: Task | undefined, neighbours: Task[]): void {
    const { store, log } = this.services;
    const isNewBlock = duration <= this.#seen;
    if (isNewBlock) {
      this.#seen = 0;
      this.#madeUp = 0;
    }
    if (duration >= noteworthy && this.#seen < noteworthy && neighbours.length > 0) {
      log.warn({}, `${name ?? 'code'} blocks its process, and so holds up ${namesOf(neighbours).join(', ')}`);
    }
    this.#seen = duration;
    if (this.#isWriting) return;
    const heldUp = neighbours.flatMap(({ work }) => (work.kind === 'execution' ? [work.claim.id] : []));
    const milliseconds = duration - this.#madeUp;
    this.#madeUp = duration;
    this.#isWriting = true;
    noteBlock(store, { blocker: blocker?.executionId, heldUp, milliseconds })
      .catch((error) => log.debug({}, `could not put off deadlines: ${messageOf(error)}`))
      .finally(() => {
        this.#isWriting = false;
      });
  }
}

function awaitsStop({ work, control }: Task): boolean {
  return work.kind === 'execution' && control.stopReason === 'user';
}
