import { STATUS_CODES } from 'node:http';
import type { FastifyReply } from 'fastify';
import type { ApiProblem } from '../model/api-types.js';
import { BatchRuntimeError, codeOf, DefinitionError, InvalidInputError } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import { NoSuchJobError } from '../model/errors/operator-errors.js';
import { Redactor } from '../model/secrets/redactor.js';
import { HttpError } from './http-error.js';

export const problemType = 'application/problem+json';

const redactor = new Redactor();

const statusOfCode: Readonly<Record<string, number>> = {
  JOB_START: 400,
  JOB_SECURITY: 403,
  NO_SUCH_JOB: 404,
  NO_SUCH_EXECUTION: 404,
  NO_SUCH_INSTANCE: 404,
  NO_SUCH_TIMER: 404,
  NO_SUCH_MARK: 404,
  JOB_RESTART: 409,
  EXECUTION_ALREADY_COMPLETE: 409,
  EXECUTION_NOT_MOST_RECENT: 409,
  EXECUTION_IS_RUNNING: 409,
  EXECUTION_NOT_RUNNING: 409,
  SECRET_KEY_MISSING: 409,
  SECRET_KEY_WRONG: 409,
  SECRET_DAMAGED: 409,
  DUPLICATE_TIMER: 409,
  TIMER_STATE: 409,
};

export function problem(status: number, code: string, detail: string): ApiProblem {
  return { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, detail: redactor.redact(detail), code };
}

/** What a client may know of an error. The cause of an unexpected one goes to the log, and never to the client. */
export function problemOf(error: unknown, bodyLimit?: number): ApiProblem {
  const code = codeOf(error);
  if (code === 'DATABASE_UNAVAILABLE' || code === 'CONNECTION_LOST') {
    return problem(503, code, "The database does not answer. The server's log has the cause.");
  }
  if (code === 'FST_ERR_CTP_BODY_TOO_LARGE') {
    return problem(413, 'BODY_TOO_LARGE', `The body of this request may hold at most ${bodyLimit} bytes.`);
  }
  const known = error instanceof BatchRuntimeError ? refusalOf(error) : frameworkRefusalOf(error);
  return known ?? problem(500, 'INTERNAL_ERROR', 'The server could not do this. Its log has the cause.');
}

/** Answers with the problem that an error stands for. */
export function sendProblem(reply: FastifyReply, error: unknown, log: Log): FastifyReply {
  const { method, routeOptions } = reply.request;
  const answer = problemOf(error, routeOptions.bodyLimit);
  if (error instanceof HttpError) reply.headers(error.headers);
  else if (answer.status >= 500) log.error({ err: error }, `${method} ${routeOptions.url} failed`);
  // Closing while the client still sends would reset the connection before it has read the answer.
  if (answer.status === 413) reply.removeHeader('connection');
  reply.removeHeader('content-disposition');
  return reply.code(answer.status).type(problemType).send(JSON.stringify(answer));
}

function refusalOf(error: BatchRuntimeError): ApiProblem | undefined {
  const { cause, code, message } = error;
  if (error instanceof HttpError) return problem(error.status, code, message);
  if (code === 'JOB_START' && cause instanceof NoSuchJobError) return refusalOf(cause);
  const isBadInput = error instanceof InvalidInputError || error instanceof DefinitionError;
  const status = isBadInput ? 400 : statusOfCode[code];
  if (status === undefined) return undefined;
  const problems = [error, cause].find((each) => each instanceof DefinitionError)?.problems;
  return { ...problem(status, code, message), ...(problems && { problems: redactor.redactProblems(problems) }) };
}

/** Fastify and its plugins mark what the client did wrong with a status. */
function frameworkRefusalOf(error: unknown): ApiProblem | undefined {
  if (!(error instanceof Error && 'statusCode' in error)) return undefined;
  const status = Number(error.statusCode);
  return status >= 400 && status < 500
    ? problem(status, 'INVALID_REQUEST', redactor.redactAndCut(error.message, 300))
    : undefined;
}
