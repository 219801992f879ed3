import { beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../../support/database.js';
import { element } from '../step-runner.js';
import { incrementalLab, outcomeOf, upTo } from './incremental-lab.js';

let url: string;
beforeAll(async () => void (url = await createDatabase()));

describe('an incremental reader', () => {
  it('reads what is new, moves its mark only with the job, and keeps its range over a restart', async () => {
    const lab = await incrementalLab(url);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 0');
    await lab.add(3);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 3');
    await lab.add(5);
    const midway = await lab.sync({ failAt: '7' });
    await lab.add(2);
    const atTheEnd = await lab.rerun(midway, { failAt: 'after' });
    expect(await lab.runtime.marks.list()).toMatchObject([
      { job: 'sync', name: 'copy', value: '3', holder: { executionId: atTheEnd.executionId, next: '8' } },
    ]);
    const { executionId } = await lab.rerun(atTheEnd);
    expect(await lab.copied()).toEqual(upTo(8));
    await lab.runtime.purge({ olderThan: '0s' });
    expect(await lab.operator.listExecutions()).toEqual([]);
    expect(await lab.runtime.marks.list()).toMatchObject([{ value: '8', executionId, holder: null }]);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 2');
  });

  it('does not miss a number that was drawn before its transaction had an id', async () => {
    const lab = await incrementalLab(url);
    await lab.add(2);
    const late = await lab.open(`select nextval('source_id_seq')`);
    expect((await late.query('select pg_current_xact_id_if_assigned() as id')).rows).toEqual([{ id: null }]);
    await lab.add(2);
    await lab.open('select count(*) from source');
    const held = await lab.sync();
    expect(outcomeOf(held)).toBe('COMPLETED 2 MARK_HELD_BACK');
    expect(held.warnings[0]!.message).toMatch(
      /2 new rows are left .* process \d+ of the role \w+, open since [^,]+\. End/,
    );
    await late.query(`insert into source values (currval('source_id_seq')); commit`);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 3');
    expect(await lab.copied()).toEqual(upTo(5));
  });

  it('does not miss a time that was taken before its transaction wrote anything', async () => {
    const lab = await incrementalLab(url, { columns: 'at timestamptz default now()', reader: { incremental: 'at' } });
    await lab.add(2);
    const late = await lab.open();
    await lab.add(2);
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 2 MARK_HELD_BACK');
    await late.query('insert into source default values; commit');
    expect(outcomeOf(await lab.sync())).toBe('COMPLETED 3');
    expect(await lab.copied()).toEqual(upTo(5));
  });

  it('shares one range among its partitions, and splits only the new rows', async () => {
    const mapper = { datasource: 'shop', table: 'source', key: 'id', incremental: 'id', partitions: 3 };
    const lab = await incrementalLab(url, {
      reader: { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" },
      partition: `<partition>${element('mapper', 'keyRangeMapper', mapper)}</partition>`,
    });
    await lab.add(12);
    const failed = await lab.sync({ failAt: '11' });
    await lab.add(6);
    expect(outcomeOf(await lab.rerun(failed))).toBe('COMPLETED 2');
    const { steps } = await lab.sync();
    expect(steps[0]!.partitions.map(({ metrics }) => metrics.readCount)).toEqual([2, 2, 2]);
    expect(await lab.copied()).toEqual(upTo(18));
  });

  it('does not guess whether other parameters mean another mark', async () => {
    const filter = { query: 'select * from source where id % 2 = :rest', 'param.rest': "#{jobParameters['rest']}" };
    const lab = await incrementalLab(url, { reader: { ...filter, mark: "#{jobParameters['mark']}" } });
    await lab.add(5);
    expect(outcomeOf(await lab.sync({ rest: '1' }))).toBe('COMPLETED 3');
    const refused = await lab.sync({ rest: '0' });
    expect(outcomeOf(refused)).toBe('FAILED MARK_CHANGED');
    expect(refused.error!.message).toContain('set mark="copy"');
    expect(outcomeOf(await lab.sync({ rest: '0', mark: 'even' }))).toBe('COMPLETED 2');
    await lab.add(1);
    expect(outcomeOf(await lab.sync({ rest: '0', mark: 'copy' }))).toBe('COMPLETED 1');
    expect(await lab.copied()).toEqual(upTo(6));
    await expect(lab.runtime.marks.reset('sync')).rejects.toThrow('has the marks copy, even. Name one.');
  });

  it('does not start anew over rows that an unfinished run has appended', async () => {
    const lab = await incrementalLab(url, { writer: {} });
    await lab.add(5);
    const failed = await lab.sync({ failAt: '4' });
    const refused = await lab.sync();
    expect(outcomeOf(refused)).toBe('FAILED MARK_UNFINISHED');
    expect(refused.error!.message).toContain(`batchwright restart ${failed.executionId}`);
    await lab.add(1);
    expect(outcomeOf(await lab.rerun(failed))).toBe('COMPLETED 3');
    expect(outcomeOf(await lab.rerun(refused))).toBe('COMPLETED 1');
    expect(await lab.copied()).toEqual(upTo(6));
  });

  it('takes over from an unfinished upsert, which then cannot be restarted', async () => {
    const setup = 'alter table target add primary key (id)';
    const lab = await incrementalLab(url, { setup, writer: { onConflict: 'ignore' } });
    await lab.add(5);
    const failed = await lab.sync({ failAt: 'after' });
    await lab.add(1);
    const newer = await lab.sync();
    expect(outcomeOf(newer)).toBe('COMPLETED 6');
    await expect(lab.rerun(failed)).rejects.toThrow(`its mark "copy" was taken over by execution ${newer.executionId}`);
    expect(await lab.markValue()).toBe('6');
  });
});
