import type { JobParameters } from 'batchwright';
import type { ServeOptions } from 'batchwright/server';
import { serverFor } from '../server/test-server.js';
import { properties, testRuntime, type TestRuntimeOptions } from '../support/runtime.js';

/**
 * A server on three jobs. `load` logs and rejects its parameter `note`, and fails with it while `fail` is `yes`.
 * It warns of its parameter `doubt`. `wait` reports progress until it is stopped. `branch` has a split and a decision.
 */
export async function sampleServer(options: ServeOptions = {}, runtimeOptions: TestRuntimeOptions = {}) {
  const received: JobParameters[] = [];
  const waiting = { done: 25 };
  const parameters = {
    fail: "#{jobParameters['fail']}?:no;",
    note: "#{jobParameters['note']}",
    apiKey: "#{jobParameters['apiKey']}",
  };
  const step = (id: string, rest = '') => `<step id="${id}"><batchlet ref="pass"/>${rest}</step>`;
  const started = await testRuntime({
    files: { 'jobs/calendars/office.txt': 'weekend: none\n2090-01-02 Stocktaking' },
    jobs: {
      load: `${step('prepare', '<next on="*" to="import"/>')}
        <step id="import"><batchlet ref="load">${properties(parameters)}</batchlet></step>`,
      wait: '<step id="hold"><batchlet ref="wait"/></step>',
      branch: `<split id="both" next="choose">
          <flow id="one">${step('left', '<partition><plan partitions="2"/></partition>')}</flow>
          <flow id="two">${step('right')}</flow>
        </split>
        <decision id="choose" ref="pass"><next on="MORE" to="extra"/><end on="*"/></decision>${step('extra')}`,
    },
    artifacts: {
      pass: () => ({ process: () => undefined, decide: () => 'ENOUGH' }),
      load: ({ properties, job, log, reject, warn }) => ({
        process() {
          received.push({ ...properties });
          log.info(`loading ${properties.note}`);
          reject(`record ${properties.note}`, new Error('not a number'));
          if (job.parameters.doubt) warn('GUESS', job.parameters.doubt, { source: 'in.csv', line: 3 });
          if (properties.fail === 'yes') throw new Error(`cannot load ${properties.note}`);
        },
      }),
      wait: ({ signal, progress }) => ({
        async process() {
          const reporting = setInterval(() => progress(waiting.done, 100), 50);
          await new Promise((resolve) => signal.addEventListener('abort', resolve));
          clearInterval(reporting);
        },
      }),
    },
    ...runtimeOptions,
  });
  const { server } = await serverFor(started.runtime, options);
  return { ...started, timers: started.runtime.timers, server, url: server.url, received, waiting };
}
