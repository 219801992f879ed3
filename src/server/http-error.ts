import { BatchRuntimeError } from '../model/errors/errors.js';

/** A refusal that the server itself makes, with the status and headers of its answer. */
export class HttpError extends BatchRuntimeError {
  override name = 'HttpError';

  constructor(
    readonly status: number,
    code: string,
    message: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(code, message);
  }
}

export function badRequest(message: string): HttpError {
  return new HttpError(400, 'INVALID_REQUEST', message);
}
