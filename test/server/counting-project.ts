import type { ArtifactContext } from 'batchwright';
import type { TestRuntimeOptions } from '../support/runtime.js';

const step = (id: string, reader: string, rest = '', attributes = '') =>
  `<step id="${id}" ${attributes}><chunk item-count="100"><reader ref="${reader}"/><processor ref="check"/><writer ref="drop"/>
    <skippable-exception-classes><include class="RangeError"/></skippable-exception-classes></chunk>${rest}</step>`;

function numbers({ job }: ArtifactContext) {
  let at = 0;
  return {
    open: (checkpoint: number | null) => void (at = checkpoint ?? 0),
    readItem: () => (at < Number(job.parameters.rows) ? ++at : null),
    checkpointInfo: () => at,
  };
}

/**
 * Jobs that read the numbers up to `rows`, and reject the first `bad`. They fail at the number `failAt`, and skip the chunk
 * with `skipAt`. The last step of `again` fails if `failAt` is `end`.
 */
export const countingProject: TestRuntimeOptions = {
  jobs: {
    orders: step('load', 'numbers'),
    split: step('load', 'numbers', '<partition><plan partitions="3"/></partition>'),
    forgetful: step('load', 'forgetful'),
    again: `${step('load', 'numbers', '', 'next="end" allow-start-if-complete="true"')}<step id="end"><batchlet ref="end"/></step>`,
  },
  artifacts: {
    numbers,
    forgetful: (context) => ({ readItem: numbers(context).readItem }),
    check: ({ job: { parameters }, step, reject }) => ({
      processItem(item: number) {
        if (parameters.failAt === String(item) && !step.partition) throw new Error('asked to fail');
        if (item > Number(parameters.bad ?? 0)) return item;
        reject({ code: '0150', item, note: parameters.note }, new Error(parameters.note ?? 'too low'));
        return null;
      },
    }),
    drop: ({ job }) => ({
      writeItems(items: number[]) {
        if (items.includes(Number(job.parameters.skipAt))) throw new RangeError('asked to skip');
      },
    }),
    end: ({ job }) => ({
      process() {
        if (job.parameters.failAt === 'end') throw new Error('asked to fail');
      },
    }),
  },
};
