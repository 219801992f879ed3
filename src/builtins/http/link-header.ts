import { PageFault } from './http-error.js';

/** One link of a `Link` header. */
export interface Link {
  readonly target: string;
  /** In lower case. */
  readonly relations: readonly string[];
}

const target = /[\s,]*<([^<>]*)>/y;
const parameter = /\s*;\s*([^\s=;,<]*)\s*(?:=\s*(?:"((?:[^"\\]|\\.)*)"|([^;,"<]*)))?/y;

/** The links of a page by RFC 8288. One that cannot be read might be the next, so it is an error. */
export function parseLinks(header: string): Link[] {
  const links: Link[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(header);
    if (match) at = pattern.lastIndex;
    return match;
  };
  for (let link = take(target); link; link = take(target)) {
    const parameters = new Map<string, string>();
    for (let match = take(parameter); match; match = take(parameter)) {
      const name = match[1]!.toLowerCase();
      if (!parameters.has(name)) parameters.set(name, match[2]?.replace(/\\(.)/g, '$1') ?? match[3] ?? '');
    }
    // With an anchor, it is a link of some other resource.
    if (parameters.get('anchor')) continue;
    const relations = (parameters.get('rel') ?? '').toLowerCase().match(/[^\s']+/g) ?? [];
    links.push({ target: link[1]!.trim(), relations });
  }
  if (/^[\s,]*$/.test(header.slice(at))) return links;
  const remedy = 'Set the property "next" or "pageParameter", and add header:Link to "ignore".';
  throw new PageFault('BAD_RESPONSE', `has a Link header that cannot be read. ${remedy}`);
}

/** The target of the link to the next page. */
export function nextOf(links: readonly Link[]): string | undefined {
  const targets = new Set(links.filter(({ relations }) => relations.includes('next')).map((link) => link.target));
  if (targets.size <= 1) return [...targets][0];
  throw new PageFault('BAD_RESPONSE', 'has several links to a next page. Set the property "next" or "pageParameter".');
}
