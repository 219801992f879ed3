import type { JobCatalog } from '../catalog/job-catalog.js';
import { BatchRuntimeError, InvalidInputError } from '../model/errors/errors.js';
import { JobExecutionIsRunningError, JobRestartError, NoSuchJobError } from '../model/errors/operator-errors.js';
import { didYouMean } from '../model/errors/suggestion.js';
import { isRunning } from '../model/executions/batch-status.js';
import { checkMarkName, type Mark, type MarkOptions, type Marks } from '../model/executions/mark.js';
import { normalJobName } from '../model/jobs/job-name.js';
import { serialize } from '../model/values/serialization.js';
import {
  deleteMark,
  endHold,
  listMarks,
  lockMark,
  lostMark,
  type MarkKey,
  writeMark,
} from '../repository/executions/marks.js';
import type { Store } from '../repository/store.js';
import type { Recovery } from './recovery.js';

/** Marks as a person sees and changes them. */
export class JobMarks implements Marks {
  constructor(
    private readonly store: Store,
    private readonly catalog: JobCatalog,
    private readonly recovery: Recovery,
  ) {}

  async list(job?: string): Promise<Mark[]> {
    const name = job === undefined ? undefined : normalJobName(job);
    const marks = await listMarks(this.store, name);
    // A job whose file is gone keeps its marks.
    if (name === undefined || marks.length > 0 || this.catalog.hasMarksOf(name)) return marks;
    const names = this.catalog.list().map((each) => each.name);
    throw new NoSuchJobError(`There is no job "${name}".${didYouMean(name, names)}`);
  }

  async set(job: string, value: unknown, { name, by }: MarkOptions = {}): Promise<Mark> {
    const stored = value === '' ? null : serialize(value, 'The mark');
    if (stored === null) {
      throw new InvalidInputError('INVALID_ARGUMENT', 'A mark needs a value. To read from the beginning, reset it.');
    }
    const key = {
      job: normalJobName(job),
      name: name === undefined ? (await this.#find(job)).name : checkMarkName(name),
    };
    await this.list(job);
    await this.#change(key, 'was set by hand', (store) => writeMark(store, key, stored, by ?? null));
    return this.#find(job, key.name);
  }

  async reset(job: string, { name }: MarkOptions = {}): Promise<Mark> {
    const mark = await this.#find(job, name === undefined ? undefined : checkMarkName(name));
    await this.#change(mark, 'was reset', (store) => deleteMark(store, mark));
    return mark;
  }

  async #find(job: string, name?: string): Promise<Mark> {
    const marks = await this.list(job);
    const names = marks.map((mark) => mark.name);
    const [mark, another] = marks.filter((each) => name === undefined || each.name === name);
    if (another) {
      throw new InvalidInputError('INVALID_ARGUMENT', `The job "${job}" has the marks ${names.join(', ')}. Name one.`);
    }
    if (mark) return mark;
    const advice =
      names.length > 0
        ? `It has ${names.join(', ')}.`
        : "To set its first, give a name: by default that is the step's id.";
    throw new BatchRuntimeError('NO_SUCH_MARK', `The job "${job}" has no mark${name ? ` "${name}"` : ''}. ${advice}`);
  }

  async #change(key: MarkKey, cause: string, change: (store: Store) => Promise<void>): Promise<void> {
    await this.recovery.recoverLost();
    await this.store.transaction(async (store) => {
      const hold = await lockMark(store, key);
      if (hold && isRunning(hold.batchStatus)) {
        throw new JobExecutionIsRunningError(
          `Execution ${hold.executionId} holds the mark "${key.name}" and is ${hold.batchStatus}. Stop it, or wait for it to end.`,
        );
      }
      if (hold) await endHold(store, hold.instanceId, key.name, cause);
      await change(store);
    });
  }
}

/** For a restart's transaction. An instance that has lost a mark would write rows again, or move the mark back. */
export async function checkMarksHeld(store: Store, instanceId: number, executionId: number): Promise<void> {
  const lost = await lostMark(store, instanceId);
  if (!lost) return;
  throw new JobRestartError(
    `Execution ${executionId} cannot be restarted: its mark "${lost.name}" ${lost.cause}, so its range no longer holds. ` +
      'Abandon it. A new run reads all that comes after the mark.',
  );
}
