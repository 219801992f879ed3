import { setTimeout as sleep } from 'node:timers/promises';
import { type ArtifactContext, fatal } from '../../artifacts/index.js';
import { jsonParser } from '../files/json/json-parser.js';
import { Credentials } from './credentials.js';
import { HttpError, PageFault } from './http-error.js';
import type { HttpSettings } from './http-properties.js';
import { itemsOf } from './page-items.js';
import type { Page } from './page.js';
import { type Cursor, Paging } from './paging.js';
import { type Client, longestTimer, requestPage } from './request-page.js';
import { signsOf } from './signs.js';

const excerptLength = 200;
/** After these, a step's own retry rules may try the page again. */
const retryableCodes = ['HTTP_STATUS', 'HTTP_TIMEOUT', 'HTTP_UNREACHABLE', 'BAD_RESPONSE', 'API_ERROR'];

/** The pages of an API. All that it logs or throws has the reader's secrets masked. */
export class HttpPages {
  /** The first URL, fit to be shown. */
  readonly name: string;
  readonly #context: ArtifactContext;
  readonly #client: Omit<Client, 'signal'>;
  readonly #paging: Paging;

  constructor(settings: HttpSettings, context: ArtifactContext) {
    const credentials = new Credentials(settings, context.mask);
    const warn = (code: string, message: string): void =>
      context.warn(code, credentials.mask(message), { source: this.name });
    this.name = credentials.describe(settings.url);
    this.#context = context;
    this.#client = { settings, credentials, parseJson: jsonParser<void>(warn) };
    this.#paging = new Paging(settings, credentials, warn);
  }

  async fetch(cursor = this.#paging.first): Promise<{ items: unknown[]; next: Cursor | undefined }> {
    try {
      return this.#read(cursor, await this.#requestWithRetries(cursor));
    } catch (fault) {
      if (!(fault instanceof PageFault)) throw fault;
      if (this.#paging.isPastTheEnd(cursor, fault.details.status)) return { items: [], next: undefined };
      throw this.#errorOf(fault, cursor);
    }
  }

  #read(cursor: Cursor, page: Page): { items: unknown[]; next: Cursor | undefined } {
    const { settings } = this.#client;
    const signs = signsOf(page, settings);
    if (signs.error) {
      const { place, value } = signs.error;
      const problem = `reports an error at "${place}". If that is no error, add ${place} to the property "ignore".`;
      throw new PageFault('API_ERROR', problem, {
        body: typeof value === 'object' ? JSON.stringify(value) : page.text,
      });
    }
    const items = itemsOf(page, settings);
    const next = this.#paging.after(cursor, { page, count: items.length, signs });
    const read = cursor.read + items.length;
    const total = next ? next.leastTotal : read;
    this.#context.progress(read, total !== undefined && total >= read ? total : undefined);
    return { items, next };
  }

  async #requestWithRetries(cursor: Cursor): Promise<Page> {
    const { signal, log } = this.#context;
    const { retries, retryDelay, maxRetryDelay } = this.#client.settings;
    const url = this.#paging.urlOf(cursor);
    for (let attempt = 1; ; attempt++) {
      try {
        return await requestPage(url, { ...this.#client, signal });
      } catch (fault) {
        if (!(fault instanceof PageFault) || !fault.details.isPassing || signal.aborted) throw fault;
        const { waitMs = 0 } = fault.details;
        if (waitMs > maxRetryDelay) {
          fault.message += ` The server asks for a wait of ${Math.ceil(waitMs / 1000)} s, beyond "maxRetryDelay".`;
        } else if (attempt > retries && attempt > 1) fault.message += ` That was the last of ${attempt} attempts.`;
        if (waitMs > maxRetryDelay || attempt > retries) throw fault;
        // The spread keeps the partitions of a step from all coming back at once.
        const backoff = retryDelay * 2 ** Math.min(attempt - 1, 40) * (1 + Math.random() / 4);
        const delay = Math.ceil(Math.min(Math.max(waitMs, backoff), maxRetryDelay, longestTimer));
        log.warn(`${this.#messageOf(fault, cursor)} Retry ${attempt} of ${retries} follows in ${delay} ms.`);
        await sleep(delay, undefined, { signal });
      }
    }
  }

  #errorOf(fault: PageFault, cursor: Cursor): HttpError {
    const { status, waitMs } = fault.details;
    const error = new HttpError(fault.code, this.#messageOf(fault, cursor));
    if (status !== undefined) error.status = status;
    if (waitMs !== undefined) error.retryAfter = waitMs / 1000;
    return retryableCodes.includes(fault.code) ? error : fatal(error);
  }

  #messageOf({ message, details }: PageFault, { page }: Cursor): string {
    const { credentials } = this.#client;
    const body = credentials.mask(details.body?.slice(0, 64 * 1024) ?? '');
    const gist = (/<title>([^<]+)/i.exec(body)?.[1] ?? body).replace(/[\s\p{Cc}]+/gu, ' ').trim();
    const excerpt = gist.length > excerptLength ? `${gist.slice(0, excerptLength).toWellFormed()}…` : gist;
    return `Page ${page} of ${this.name} ${credentials.mask(message)}${excerpt && ` The server said: ${excerpt}`}`;
  }
}
