import type { Call } from '../route.js';

/** Whether the client ranks `type` above JSON. A browser's address bar ranks XML high, but is given JSON. */
export function prefers({ request, reply }: Call, type: 'xml' | 'csv'): boolean {
  reply.header('vary', 'Accept');
  const ranges = (request.headers.accept ?? '').toLowerCase().split(',');
  const qualityOf = (pattern: RegExp): number =>
    Math.max(
      0,
      ...ranges.filter((range) => pattern.test(range)).map((range) => Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1)),
    );
  const wanted = qualityOf(new RegExp(`^\\s*(application|text)/${type}\\b`));
  return wanted > qualityOf(/application\/json|text\/html/) && wanted >= qualityOf(/\*\/\*/);
}

/** Makes `text` the answer, as XML. */
export function asXml({ reply }: Call, text: string): string {
  reply.type('application/xml; charset=utf-8');
  return text;
}
