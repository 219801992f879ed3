import { setTimeout as sleep } from 'node:timers/promises';
import { type ArtifactContext, fatal } from '../../artifacts/index.js';
import { jsonParser } from '../files/json/json-parser.js';
import { Credentials } from './credentials.js';
import { HttpError, PageFault } from './http-error.js';
import type { HttpSettings } from './http-properties.js';
import { identityOf } from './item-keys.js';
import { itemsOf } from './page-items.js';
import type { Page } from './page.js';
import { type Cursor, Paging } from './paging.js';
import { type Client, longestTimer, requestPage } from './request-page.js';
import { compareWith } from './shifts.js';
import { signsOf } from './signs.js';
import { type StoredCursor, WithheldLinks } from './withheld-links.js';

const excerptLength = 200;
/** After these, a step's own retry rules may try the page again. */
const retryableCodes = ['HTTP_STATUS', 'HTTP_TIMEOUT', 'HTTP_UNREACHABLE', 'BAD_RESPONSE', 'API_ERROR'];

interface Fetched {
  readonly items: unknown[];
  readonly next: StoredCursor | undefined;
}

/** The pages of an API. All that it logs or throws has the reader's secrets masked. */
export class HttpPages {
  /** The first URL, fit to be shown. */
  readonly name: string;
  readonly #context: ArtifactContext;
  readonly #client: Omit<Client, 'signal'>;
  readonly #paging: Paging;
  readonly #links: WithheldLinks;
  readonly #warn: (code: string, message: string) => void;
  #hasWarnedOfShift = false;

  constructor(settings: HttpSettings, context: ArtifactContext) {
    const credentials = new Credentials(settings, context.mask);
    const warn = (code: string, message: string): void =>
      context.warn(code, credentials.mask(message), { source: this.name });
    this.name = credentials.describe(settings.url);
    this.#context = context;
    this.#client = { settings, credentials, parseJson: jsonParser<void>(warn) };
    this.#paging = new Paging(settings, credentials, warn);
    this.#links = new WithheldLinks(settings);
    this.#warn = warn;
  }

  async fetch(stored: StoredCursor = this.#paging.first): Promise<Fetched> {
    const cursor = this.#links.restore(stored) ?? (await this.#retrace(stored));
    try {
      const page = await this.#requestWithRetries(this.#paging.urlOf(cursor), cursor);
      const { items, next } = await this.#read(cursor, page);
      return { items, next: next && this.#links.store(stored, items, next) };
    } catch (fault) {
      if (!(fault instanceof PageFault)) throw fault;
      if (this.#paging.isPastTheEnd(cursor, fault.details.status)) return { items: [], next: undefined };
      throw this.#errorOf(fault, cursor);
    }
  }

  /** Gets a withheld link anew, by way of the pages that led to it. */
  async #retrace(target: StoredCursor): Promise<Cursor> {
    let at: StoredCursor | undefined = target.detour!.from;
    while (at && at.page < target.page) ({ next: at } = await this.fetch(at));
    if (at && at.detour?.items === target.detour!.items) return this.#links.restore(at)!;
    const problem =
      'has a link with a credential, which is not stored, and the pages that led to it now have other items. ' +
      'Remove what the job wrote, and start it anew.';
    throw this.#errorOf(new PageFault('SOURCE_CHANGED', problem), target);
  }

  async #read(cursor: Cursor, page: Page): Promise<Fetched> {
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
    const current = { page, count: items.length, signs };
    const pageZero = this.#paging.pageBefore(cursor, current);
    if (pageZero) await this.#refuseItemsOn(pageZero, items, cursor);
    const { landmarks, shift } = compareWith(cursor.landmarks, { page, items, signs }, settings);
    if (shift !== undefined) this.#reportShift(shift, cursor);
    const next = this.#paging.after(cursor, current);
    const read = cursor.read + items.length;
    const total = next ? next.leastTotal : read;
    this.#context.progress(read, total !== undefined && total >= read ? total : undefined);
    return { items, next: next && { ...next, landmarks } };
  }

  /** An API that counts from 1 answers page 0 with an error, with no items, or with those of page 1. */
  async #refuseItemsOn(pageZero: URL, ofPageOne: readonly unknown[], cursor: Cursor): Promise<void> {
    const { settings } = this.#client;
    const remedy = `Put ${settings.pageParameter}=0 or ${settings.pageParameter}=1 in "url", whichever is the first page.`;
    let items: unknown[];
    try {
      // Some answer it with 500 every time, so one retry must do.
      const page = await this.#requestWithRetries(pageZero, { ...cursor, page: 0 }, Math.min(settings.retries, 1));
      items = itemsOf(page, settings);
    } catch (fault) {
      if (!(fault instanceof PageFault) || this.#context.signal.aborted) throw fault;
      if (!fault.details.isPassing) return;
      return this.#warn('FIRST_PAGE_UNKNOWN', `Page 0 could not be fetched, so it may have items. ${remedy}`);
    }
    const known = new Set(ofPageOne.map((item) => identityOf(item, settings)));
    if (items.length === 0 || items.some((item) => known.has(identityOf(item, settings)))) return;
    throw new PageFault('FIRST_PAGE_UNKNOWN', `may not be the first, since page 0 has other items. ${remedy}`);
  }

  #reportShift(shift: string, { page }: Cursor): void {
    const cause = 'Records have come or gone during the run, or their order is not fixed.';
    if (this.#client.settings.onShift === 'fail') {
      const remedy = 'Start anew, by a cursor or in an order that holds still, or set "onShift" to warn.';
      throw new PageFault('PAGES_SHIFTED', `${shift} ${cause} ${remedy}`);
    }
    if (!this.#hasWarnedOfShift) this.#warn('PAGES_SHIFTED', `Page ${page} ${shift} ${cause}`);
    this.#hasWarnedOfShift = true;
  }

  async #requestWithRetries(url: URL, cursor: Cursor, retries = this.#client.settings.retries): Promise<Page> {
    const { signal, log } = this.#context;
    const { retryDelay, maxRetryDelay } = this.#client.settings;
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
