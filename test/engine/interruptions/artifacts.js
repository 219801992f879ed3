// The artifacts of the generated jobs. All that they see of the run goes into exit statuses and rows.

class Skippable extends Error {}
class Retryable extends Skippable {}
class InPlace extends Retryable {}

const countsOf = ({ readCount, writeCount, rejectCount, readSkipCount, processSkipCount, writeSkipCount }) =>
  [readCount, writeCount, rejectCount, readSkipCount, processSkipCount, writeSkipCount].join('/');

/** Each step has a key of its own in job.state, since it may be in a split. */
const count = ({ job, step }, amount) => (job.state[step.stepName] += amount);

/** `reach(context)` is called wherever an interruption may come. */
export function artifactsFor(table, reach) {
  const faultOf = ({ step }, n) => JSON.parse(step.properties.faults)[n + (step.partition ?? 0)];
  const insert = ({ db, job, step }, values, onConflict = '') =>
    db.query(`insert into ${table} select $1, $2, $3, unnest($4::text[]) ${onConflict}`, [
      job.instanceId,
      step.stepName,
      step.partition ?? -1,
      values,
    ]);

  return {
    reader(context) {
      let n = 0;
      return {
        source: 'numbers',
        get line() {
          return n;
        },
        open(checkpoint) {
          n = checkpoint ?? 0;
        },
        checkpointInfo: () => n,
        async readItem() {
          await reach(context);
          while (n < Number(context.step.properties.count)) {
            const fault = faultOf(context, ++n);
            if (fault === 'readSkip') throw Object.assign(new Skippable('unreadable'), { record: n, line: n });
            if (fault !== 'readReject') return n;
            context.reject(n, new Error('malformed'), { line: n });
          }
          return null;
        },
      };
    },

    processor: (context) => ({
      async processItem(n) {
        await reach(context);
        context.signal.throwIfAborted();
        if (!(context.step.stepName in context.job.state)) throw new Error('job.state lacks what beforeStep set');
        const fault = faultOf(context, n);
        const thrown = { processSkip: Skippable, processRetry: Retryable, processRetryInPlace: InPlace }[fault];
        if (thrown) throw new thrown('unprocessable');
        if (fault !== 'processReject') return n;
        context.warn('ODD_ITEM', `item ${n} is odd`);
        context.reject(n, new Error('odd'));
        return null;
      },
    }),

    writer: (context) => ({
      async writeItems(items) {
        await insert(context, items);
        await reach(context);
        const faults = items.map((n) => faultOf(context, n));
        if (context.step.partition === null) count(context, items.length);
        if (faults.includes('writeRetry')) throw new Retryable('unwritable');
        if (faults.includes('writeSkip')) throw new Skippable('unwritable');
        context.step.persistentUserData += items.length;
      },
    }),

    // A batchlet may run twice, so it must do no harm then.
    task: (context) => ({
      async process() {
        await reach(context);
        await insert(context, ['task'], 'on conflict do nothing');
        await reach(context);
        return 'DONE';
      },
    }),

    stepListener: (context) => ({
      beforeStep() {
        context.job.state[context.step.stepName] = 0;
      },
      onSkipProcessItem(n) {
        context.step.exitStatus = `SKIPPED-${n}`;
        context.job.exitStatus = `${context.job.exitStatus ?? ''}+${n}`;
      },
      async afterStep() {
        const { step } = context;
        await reach(context);
        if (step.batchStatus === 'STOPPED') throw new Error('half a step is not enough');
        count(context, 1000);
        const state = Object.entries(context.job.state).sort().join(' ');
        step.exitStatus = `${step.batchStatus}:${step.exitStatus}:${countsOf(step.metrics)}:${state}`;
      },
    }),

    collector: (context) => ({
      async collectPartitionData() {
        await reach(context);
        const written = context.step.persistentUserData ?? 0;
        context.step.persistentUserData = 0;
        return { written, read: context.step.metrics.readCount };
      },
    }),

    analyzer(context) {
      const heard = { calls: 0, written: 0, read: 0, COMPLETED: 0, FAILED: 0 };
      const show = () => (context.step.exitStatus = Object.values(heard).join());
      return {
        async analyzeCollectorData({ written, read }) {
          await reach(context);
          count(context, written);
          heard.calls++;
          heard.written += written;
          heard.read += read;
          show();
        },
        async analyzeStatus(batchStatus) {
          heard[batchStatus]++;
          show();
          await insert(context, [`status ${heard.COMPLETED + heard.FAILED}`], 'on conflict do nothing');
        },
      };
    },

    reducer: (context) => ({
      beforePartitionedStepCompletion: () =>
        insert(context, [`total ${countsOf(context.step.metrics)}`], 'on conflict do nothing'),
      rollbackPartitionedStep: () =>
        context.db.query(`delete from ${table} where instance = $1 and step = $2 and partition = 0`, [
          context.job.instanceId,
          context.step.stepName,
        ]),
      afterPartitionedStepCompletion: () => reach(context),
    }),

    decider: (context) => ({
      async decide(steps) {
        await reach(context);
        const { rows } = await context.db.query(`select count(*) from ${table} where instance = $1`, [
          context.job.instanceId,
        ]);
        context.job.state.decisions++;
        const isDirty = steps.some(({ metrics }) => metrics.rejectCount > 3);
        const seen = steps.map(({ metrics, partitions }) => `${countsOf(metrics)}x${partitions.length}`);
        return `${isDirty ? 'DIRTY' : 'CLEAN'} ${rows[0].count} ${seen.join()}`;
      },
    }),

    jobListener: (context) => ({
      beforeJob() {
        context.job.state.decisions = 0;
      },
      async afterJob() {
        await reach(context);
        if (context.job.batchStatus === 'STOPPED') throw new Error('half a job is not enough');
      },
    }),
  };
}
