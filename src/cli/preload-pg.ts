/**
 * Loads pg sooner. It asks `navigator` whether it runs on Cloudflare, and where there is none, as on Node 20, it makes a
 * `Response` instead. That loads all of `fetch`, which is a tenth of a short command.
 */
export async function preloadPg(): Promise<void> {
  if ('navigator' in globalThis) return;
  Reflect.set(globalThis, 'navigator', { userAgent: 'Node.js' });
  try {
    await import('pg');
  } finally {
    // Libraries that a job uses may take a `navigator` for the sign of a browser.
    Reflect.deleteProperty(globalThis, 'navigator');
  }
}
