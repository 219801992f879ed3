/** The base of every error that batchwright raises. `code` is stable; docs/reference/errors.md lists them all. */
export class BatchRuntimeError extends Error {
  override name = 'BatchRuntimeError';

  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A value that a user gave is not acceptable: an option, a duration, a schedule, a property. */
export class InvalidInputError extends BatchRuntimeError {
  override name = 'InvalidInputError';
}

/** One fault in a file that a user wrote. */
export interface Problem {
  readonly file: string;
  readonly line?: number;
  readonly code: string;
  /** What is wrong and what to do about it. */
  readonly message: string;
}

/** A problem as `file:line: message`. */
export function formatProblem({ file, line, message }: Problem): string {
  return `${file}${line === undefined ? '' : `:${line}`}: ${message}`;
}

/** A job, batch.xml, timers.xml or calendar file is faulty. It carries every fault that was found. */
export class DefinitionError extends BatchRuntimeError {
  override name = 'DefinitionError';

  constructor(readonly problems: readonly Problem[]) {
    super('INVALID_DEFINITION', problems.map(formatProblem).join('\n'));
  }
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && thrown.message === '') return messageOf(thrown.errors[0]);
  if (typeof thrown !== 'object' || thrown === null) return String(thrown);
  return 'message' in thrown ? String(thrown.message) : Object.prototype.toString.call(thrown);
}

/** The `code` of anything that was thrown, such as `ENOENT` or an SQLSTATE. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' || typeof code === 'number' ? String(code) : undefined;
}

const longestCauseChain = 5;

/** Anything that was thrown, and then its causes, as far as they are objects. The limit also ends a circle. */
export function causeChain(thrown: unknown): Record<string, unknown>[] {
  const chain: Record<string, unknown>[] = [];
  let link = thrown;
  while (typeof link === 'object' && link !== null && chain.length < longestCauseChain) {
    chain.push(link as Record<string, unknown>);
    link = (link as Error).cause;
  }
  return chain;
}
