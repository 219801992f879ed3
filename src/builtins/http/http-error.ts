import { BatchRuntimeError } from '../../artifacts/index.js';

/** A page could not be had. It is never skipped, since only that page names the next. */
export class HttpError extends BatchRuntimeError {
  override name = 'HttpError';
  /** The status of the answer, if there was one. */
  declare status?: number;
  /** The seconds for which the server asked to be left alone. */
  declare retryAfter?: number;
}

/** What went wrong with one request. The reader adds the page, masks the text, and makes an HttpError of it. */
export class PageFault extends Error {
  override name = 'PageFault';

  constructor(
    readonly code: string,
    /** Goes on from `Page 2 of https://… `. */
    problem: string,
    readonly details: {
      readonly status?: number;
      /** Whether the same request may well succeed. */
      readonly isPassing?: boolean;
      readonly waitMs?: number | undefined;
      /** What the server sent. It is masked before it is cut. */
      readonly body?: string;
    } = {},
  ) {
    super(problem);
  }
}
