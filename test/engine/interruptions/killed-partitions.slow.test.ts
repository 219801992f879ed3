import { expect, test } from 'vitest';
import { cliProject } from '../../support/cli.js';
import { query, uniqueName } from '../../support/database.js';
import { testRuntime } from '../../support/runtime.js';

/** Two partitions write 1 to 20 and 21 to 40. The process kills itself once, when the analyzer has heard of 25. */
const code = `
  import { existsSync, writeFileSync } from 'node:fs';
  const { TABLE } = process.env;
  class Artifact { constructor(context) { Object.assign(this, context); } }
  export class Mapper extends Artifact {
    mapPartitions() { return { partitions: 2, threads: 1, partitionsOverride: this.job.parameters.override === 'true' }; }
  }
  export class Items extends Artifact {
    open(n) { this.n = n ?? 0; }
    checkpointInfo() { return this.n; }
    readItem() { return this.n < 20 ? 20 * this.step.partition + ++this.n : null; }
  }
  export class Rows extends Artifact {
    async writeItems(items) {
      if (items.includes(31) && !existsSync('killed')) await new Promise((resolve) => setTimeout(resolve, 60_000));
      await this.db.query('insert into ' + TABLE + ' select unnest($1::int[])', [items]);
      this.step.persistentUserData = items;
    }
  }
  export class Sum extends Artifact {
    collectPartitionData() {
      const items = this.step.persistentUserData ?? [];
      this.step.persistentUserData = null;
      return items;
    }
    analyzeCollectorData(items) {
      for (const n of items) this.job.state.sum = (this.job.state.sum ?? 0) + n;
      if (!items.includes(25) || existsSync('killed')) return;
      writeFileSync('killed', '');
      process.kill(process.pid, 'SIGKILL');
    }
    process() { return String(this.job.state.sum); }
  }`;

const load = `
  <step id="load" next="report"><chunk item-count="2"><reader ref="Items"/><writer ref="Rows"/></chunk>
    <partition><mapper ref="Mapper"/><collector ref="Sum"/><analyzer ref="Sum"/></partition></step>
  <step id="report"><batchlet ref="Sum"/></step>`;

async function project() {
  const table = uniqueName();
  await query(`create table ${table} (n int)`);
  const cli = cliProject({ jobs: { load }, files: { 'jobs/code.mjs': code }, env: { TABLE: table } });
  return { ...cli, rows: () => query(`select count(*)::int, sum(n)::int from ${table}`) };
}

test('a killed job is resumed with each row and its total once, though its mapper overrides', async () => {
  const { worker, rows, schema, projectDir } = await project();
  await worker();
  const { operator } = await testRuntime({ schema, projectDir, start: false });
  const killed = await operator.waitFor(await operator.start('load', { override: 'true' }));
  const { batchStatus, steps } = await operator.waitFor(killed.resumedBy!);
  expect([batchStatus, steps.at(-1)?.exitStatus]).toEqual(['COMPLETED', '820']);
  expect(await rows()).toEqual([{ count: 40, sum: 820 }]);
});

test('a restart by a person does not complete with a total that a kill has cut short', async () => {
  const { run, json, rows } = await project();
  expect((await run('start', 'load')).signal).toBe('SIGKILL');
  expect(await json('restart', 1)).toMatchObject({ batchStatus: 'FAILED', error: { code: 'JOB_STATE_INCOMPLETE' } });
  expect((await json('restart', 2, '--accept-loss')).batchStatus).toBe('COMPLETED');
  expect(await rows()).toEqual([{ count: 40, sum: 820 }]);
});
