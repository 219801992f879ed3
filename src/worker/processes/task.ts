import { Redactor } from '../../model/secrets/redactor.js';
import type { Handling } from '../work-runner.js';
import type { Question, Work } from './protocol.js';

/** A piece of work that a worker has given to a job process, or is about to. */
export interface Task extends Handling {
  readonly work: Work;
  /** Names what it is part of, for messages. An execution and its partitions have one name, and one fate. */
  readonly name: string;
  readonly executionId: number | undefined;
  /** Whether it would be taken up again if it were cut off. */
  readonly isResumable: boolean;
  /** Says that it needs a process of its own. */
  readonly isolation: Isolation | undefined;
  answer(question: Question): Promise<unknown>;
  /** Called once the task has left its process for good. */
  settle(result?: unknown): void;
}

export interface Isolation {
  /** In megabytes. */
  readonly memoryLimit?: number;
  /** How long it gets to obey a stop, in milliseconds. Absent when only a loss has set it apart. */
  readonly stopGrace?: number;
}

export function namesOf(tasks: Iterable<Task>): string[] {
  return [...new Set([...tasks].map(({ name }) => name))];
}

/** A Redactor that knows the secret parameters and properties of all this work. */
export function redactorOf(works: Iterable<Work>): Redactor {
  const redactor = new Redactor();
  for (const work of works) {
    const { parameters, secretNames } = work.kind === 'call' ? work.call.timer.definition : work.claim;
    redactor.addParameters(parameters, secretNames);
    if (work.kind === 'partition') redactor.addProperties(work.claim.partitionProperties ?? {});
  }
  return redactor;
}
