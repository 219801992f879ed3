/*
 * URLSearchParams would spell the whole query anew, which breaks a signed URL, and APIs that want %20 and not +.
 * These leave each parameter that they do not change as it was written.
 */

/** A copy of a URL, without the parameters that `isDropped` picks. */
export function withoutParameters(url: URL, isDropped: (name: string, value: string) => boolean): URL {
  return withPairs(
    url,
    pairsOf(url).filter((pair) => !isDropped(...decode(pair))),
  );
}

/** A copy of a URL in which a parameter has this value. It keeps its place, if it had one. */
export function withParameter(url: URL, name: string, value: string): URL {
  return withPair(url, name, `${encodeURIComponent(name)}=${encodeURIComponent(value)}`);
}

/** Like `withParameter`, with the value as another URL spells it. */
export function withParameterOf(url: URL, name: string, source: URL): URL {
  return withPair(
    url,
    name,
    pairsOf(source).find((pair) => decode(pair)[0] === name)!,
  );
}

function withPair(url: URL, name: string, written: string): URL {
  const pairs = pairsOf(url).map((pair) => (decode(pair)[0] === name ? written : pair));
  return withPairs(url, url.searchParams.has(name) ? pairs : [...pairs, written]);
}

function pairsOf(url: URL): string[] {
  return url.search.slice(1).split('&').filter(Boolean);
}

function withPairs(url: URL, pairs: readonly string[]): URL {
  const copy = new URL(url);
  copy.search = pairs.join('&');
  return copy;
}

function decode(pair: string): [name: string, value: string] {
  return [...new URLSearchParams(pair)][0] ?? ['', ''];
}
