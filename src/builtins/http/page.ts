import type { PropertyParser } from '../../artifacts/index.js';
import { parsePointer, type Pointer, pointerText } from '../files/json/json-pointer.js';

/** A server's answer, with its JSON parsed. */
export interface Page {
  /** After any redirects. */
  readonly url: URL;
  readonly headers: Headers;
  readonly text: string;
  /** Undefined for 204 No Content. */
  readonly body: unknown;
}

/** Where in a page a value is. */
export type Place = { readonly pointer: Pointer } | { readonly header: string };

/** Reads a JSON Pointer, or `header:NAME`. */
export const parsePlace: PropertyParser<Place> = (text, invalid) => {
  const header = /^header[:.]\s*([\w-]+)$/.exec(text)?.[1];
  return header === undefined ? { pointer: parsePointer(text, invalid) } : { header: header.toLowerCase() };
};

/** A place as it is written. */
export function placeText(place: Place): string {
  return 'header' in place ? `header:${place.header}` : pointerText(place.pointer);
}

/** Undefined when the page has nothing there. */
export function valueIn({ headers, body }: Page, place: Place): unknown {
  return 'header' in place ? (headers.get(place.header) ?? undefined) : valueAt(body, place.pointer);
}

/** In an array, `-` is the last element: many APIs take its id as the cursor. */
export function valueAt(document: unknown, pointer: Pointer): unknown {
  let value = document;
  for (const key of pointer) {
    if (typeof value !== 'object' || value === null) return undefined;
    if (Array.isArray(value)) value = /^(?:-|0|[1-9]\d*)$/.test(key) ? value.at(key === '-' ? -1 : +key) : undefined;
    else value = Object.hasOwn(value, key) ? (value as Record<string, unknown>)[key] : undefined;
  }
  return value;
}

/** Whether a JSON value is an object. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
