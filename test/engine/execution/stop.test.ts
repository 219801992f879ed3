import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { databaseUrl, uniqueName } from '../../support/database.js';
import { classes, failing, jobLab, listeners, numbers, Retryable, sequence, statuses } from '../job-lab.js';

describe('a stop', () => {
  const moments = sequence(`beforeJob beforeStep beginPartitionedStep mapPartitions open beforeChunk readItem writeItems
    afterChunk checkpointInfo collectPartitionData close analyzeStatus beforePartitionedStepCompletion
    afterPartitionedStepCompletion afterStep decide`);

  test.each(moments)('during %s ends the job STOPPED, and a restart does the rest once', async (moment) => {
    const written: number[] = [];
    let stop: ((id: number) => Promise<void>) | undefined;
    const { run, rerun, operator } = await jobLab(
      `${listeners('job')}<step id="s" next="d">${listeners('step')}
       <chunk item-count="2"><reader ref="r"/><writer ref="w"/></chunk><partition><mapper ref="mapper"/>
       <collector ref="collector"/><analyzer ref="analyzer"/><reducer ref="reducer"/></partition></step>
       <decision id="d" ref="decider"><end on="*"/></decision>`,
      {},
      {
        artifactFactory(_ref, { job }) {
          const methods: Record<string, (...values: never[]) => unknown> = {
            ...numbers(3),
            writeItems: (items: number[]) => written.push(...items),
            collectPartitionData() {},
            mapPartitions: () => ({ partitions: 2, threads: 1 }),
            decide: () => 'DONE',
          };
          return {
            ...methods,
            async [moment](...values: never[]) {
              await stop?.(job.executionId);
              return methods[moment]?.(...values);
            },
          };
        },
      },
    );
    stop = (id) => operator.stop(id);
    const stopped = await run();
    expect(stopped.batchStatus).toBe('STOPPED');
    stop = undefined;
    expect((await rerun(stopped)).batchStatus).toBe('COMPLETED');
    expect(written.sort()).toEqual([1, 1, 2, 2, 3, 3]);
  });

  test('from another process counts, though the batchlet kept the event loop until it returned', async () => {
    const schema = uniqueName();
    const { run } = await jobLab(
      '<step id="s"><batchlet ref="blocking"/></step>',
      {
        blocking: ({ job }) => ({
          process() {
            const command = ['stop', String(job.executionId), '--database', databaseUrl, '--schema', schema];
            execFileSync(process.execPath, ['bin/batchwright.js', ...command], { stdio: 'ignore' });
          },
        }),
      },
      { schema },
    );
    const execution = await run();
    expect([execution.batchStatus, ...statuses(execution)]).toEqual(['STOPPED', 's:STOPPED:STOPPED']);
  });

  test('lets the current item be retried in place once, and writes the buffer', async () => {
    const written: number[] = [];
    const fail = failing(Retryable);
    const lab = await jobLab(
      `<step id="s"><chunk><reader ref="r"/><processor ref="p"/><writer ref="w"/>
       ${classes('retryable', 'Retryable')}${classes('no-rollback', 'Retryable')}</chunk></step>`,
      {
        r: () => numbers(5),
        p: ({ job }) => ({
          async processItem(n: number): Promise<number> {
            if (n === 2) await lab.operator.stop(job.executionId).then(fail);
            return n;
          },
        }),
        w: () => ({ writeItems: (items: number[]) => written.push(...items) }),
      },
    );
    expect((await lab.run()).batchStatus).toBe('STOPPED');
    expect(written).toEqual([1, 2]);
  });
});
