/**
 * The milliseconds for which a response's `Retry-After` asks, as seconds or as a date. A date is counted from the
 * server's own clock, where it tells that.
 */
export function retryAfterHeader(headers: { get(name: string): string | null }): number | undefined {
  const text = headers.get('retry-after') ?? '';
  const now = Date.parse(headers.get('date') ?? '') || Date.now();
  const wait = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : Date.parse(text) - now;
  return wait >= 0 ? wait : undefined;
}
