import { batchStatuses } from '../model/executions/batch-status.js';
import { InvalidInputError } from '../model/errors/errors.js';
import type { JobParameters } from '../model/executions/execution.js';
import { NoSuchJobExecutionError } from '../model/errors/operator-errors.js';
import type { ExecutionFilter, Page } from '../model/executions/queries.js';

const largestParameters = 1_000_000;
const longestKey = 500;

export function noSuchExecution(id: unknown): NoSuchJobExecutionError {
  return new NoSuchJobExecutionError(`There is no execution ${String(id)}. "batchwright executions" lists them.`);
}

/** What cannot be an id names no execution. */
export function checkExecutionId(id: number): number {
  if (!Number.isSafeInteger(Number(id))) throw noSuchExecution(id);
  return Number(id);
}

/** Numbers and booleans become text, since plain JavaScript passes them so easily. */
export function checkParameters(given: unknown): JobParameters {
  if (given === undefined || given === null) return {};
  if (Object.prototype.toString.call(given) !== '[object Object]')
    throw invalidArgument('Job parameters must be an object of strings.');
  const entries = Object.entries(given).flatMap(([name, value]): [string, string][] => {
    if (name.includes('\0')) throw invalidArgument("A job parameter's name may not hold U+0000.");
    if (['string', 'number', 'boolean', 'bigint'].includes(typeof value)) return [[name, String(value)]];
    if (value === undefined) return [];
    throw invalidArgument(`Job parameter "${name}" must be a string.`);
  });
  if (entries.reduce((size, [name, value]) => size + name.length + value.length, 0) > largestParameters) {
    throw invalidArgument(
      `Job parameters may hold ${largestParameters} characters in all. Pass the path of a file instead.`,
    );
  }
  return Object.fromEntries(entries);
}

export function checkIdempotencyKey(key: string | undefined): string | undefined {
  if (key === undefined || (typeof key === 'string' && key !== '' && key.length <= longestKey && !key.includes('\0')))
    return key;
  throw invalidArgument(`An idempotency key must be text of 1 to ${longestKey} characters.`);
}

export function checkCounts<Counts extends Page | Record<string, unknown>>(counts: Counts): Counts {
  for (const [name, value] of Object.entries(counts)) {
    if (value !== undefined && !(Number.isSafeInteger(value) && (value as number) >= 0)) {
      throw invalidArgument(`${name} must be a whole number, 0 or more.`);
    }
  }
  return counts;
}

export function checkFilter(filter: ExecutionFilter): ExecutionFilter {
  const { limit, before, instanceId, status, since, job } = filter;
  checkCounts({ limit, before, instanceId });
  const unknown = [status ?? []].flat().find((each) => !batchStatuses.includes(each));
  if (unknown !== undefined)
    throw invalidArgument(`"${unknown}" is not a batch status. Use one of ${batchStatuses.join(', ')}.`);
  if (since !== undefined && !(since instanceof Date && since.getTime() >= 0))
    throw invalidArgument('since must be a Date from 1970 on.');
  if (job?.includes('\0')) throw invalidArgument("A job's name may not hold U+0000.");
  return filter;
}

export function invalidArgument(message: string): InvalidInputError {
  return new InvalidInputError('INVALID_ARGUMENT', message);
}
