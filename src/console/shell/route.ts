import { Observable, useObserved } from './observable.js';

/** The part of the address after `#`. Views live there, so that the console works under any path prefix. */
export interface Route {
  path: string[];
  query: URLSearchParams;
}

export type Query = Record<string, string | number | boolean | null | undefined>;

const hash = new Observable(location.hash);
addEventListener('hashchange', () => hash.set(location.hash));

export function useRoute(): Route {
  const [, path = '', query = ''] = /^#?([^?]*)\??(.*)$/s.exec(useObserved(hash)) ?? [];
  return { path: path.split('/').filter(Boolean).map(decodeSegment), query: new URLSearchParams(query) };
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch (error) {
    if (error instanceof URIError) return segment;
    throw error;
  }
}

/** A relative URL from segments and a query, each escaped. Empty values are left out. */
export function urlOf(path: readonly (string | number)[], query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value || value === 0);
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return path.map(encodeURIComponent).join('/') + (search && `?${search}`);
}

/** The address of a view. */
export function href(path: readonly (string | number)[], query?: Query): string {
  return `#/${urlOf(path, query)}`;
}

export function navigate(address: string): void {
  location.hash = address;
}

/** Changes some of the current view's query, without a new entry in the browser's history. */
export function changeQuery({ path, query }: Route, changes: Query): void {
  history.replaceState(null, '', href(path, { ...Object.fromEntries(query), ...changes }));
  hash.set(location.hash);
}
