import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import type { Alert } from 'batchwright';
import { onTestFinished } from 'vitest';
import { type Artifacts, properties, testRuntime, type TestRuntimeOptions } from '../support/runtime.js';

/**
 * A runtime whose job `work` fails with the parameter `fail` as its message, and with `hold` waits for `release` or a
 * stop. `load` reads five items, filters one and rejects one.
 */
export async function monitoredRuntime({ jobs, artifacts: more, ...options }: TestRuntimeOptions = {}) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  const artifacts: Artifacts = {
    work: ({ properties, log, signal }) => ({
      async process() {
        log.info('working');
        if (properties.hold)
          await Promise.race([released, new Promise((end) => signal.addEventListener('abort', end))]);
        if (properties.fail) throw new Error(properties.fail);
      },
    }),
    five: () => {
      let next = 0;
      return { readItem: () => (next < 5 ? ++next : null) };
    },
    sieve: (context) => ({
      processItem(item: number) {
        if (item === 1) context.reject(item, new Error('too small'));
        return item <= 2 ? null : item;
      },
    }),
    sink: () => ({ writeItems() {} }),
    ...more,
  };
  const work = workJob();
  const load = `<step id="load"><chunk><reader ref="five"/><processor ref="sieve"/><writer ref="sink"/></chunk></step>`;
  return { ...(await testRuntime({ jobs: { work, load, ...jobs }, artifacts, ...options })), release };
}

/** The body of a job like `work`, with job properties. */
export function workJob(settings: Record<string, string> = {}): string {
  const parameters = properties({ fail: "#{jobParameters['fail']}", hold: "#{jobParameters['hold']}" });
  return `${properties(settings)}<step id="work"><batchlet ref="work">${parameters}</batchlet></step>`;
}

export interface Post {
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
  text: string;
  alert: Alert;
}

/** A webhook on loopback. `answer` gets the number of the post, from 1, and may leave it unanswered. */
export async function webhookServer(
  answer: (response: ServerResponse, number: number) => unknown = (r) => r.end('ok'),
) {
  const posts: Post[] = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    answer(response, posts.push({ url: request.url, headers: request.headers, body, ...JSON.parse(body) }));
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return { posts, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/services/T0/unguessable` };
}
