import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Runtime } from 'batchwright';
import { rowsPerFile, rowsPerImport, soakTimers } from './soak-project.js';

export type Sql = <Row>(text: string, values?: unknown[]) => Promise<Row[]>;

export interface Expected {
  /** The first execution of each import whose start was confirmed. */
  imports: number[];
  firstTimeouts: Map<string, Date>;
  /** Every timer must have fired up to here. */
  end: Date;
}

interface Instance {
  id: number;
  job: string;
  /** Of the file that it writes, if it writes one. */
  name: string;
  firstExecution: number;
  status: string;
  error: string | null;
  rows: number;
  distinct: number;
}

const writesFile = (job: string) => job === 'to-file' || job === 'to-s3';

/** Compares the target table and the ledger with what was asked for. Gives the figures, and adds to `problems`. */
export async function judge(sql: Sql, client: Runtime, projectDir: string, expected: Expected, problems: string[]) {
  const instances = await sql<Instance>(`
    select i.id::integer, i.job_name as job, last.batch_status as status, last.error ->> 'message' as error,
      last.parameters ->> 'name' as name,
      (select min(id)::integer from batchwright.job_execution where instance_id = i.id) as "firstExecution",
      coalesce(rows, 0) as rows, coalesce("distinct", 0) as "distinct"
    from batchwright.job_instance i
    join lateral (select * from batchwright.job_execution where instance_id = i.id order by id desc limit 1) last on true
    left join (select instance, count(*)::integer as rows, count(distinct n)::integer as "distinct" from public.target group by 1) t
      on t.instance = i.id`);
  const totals = { rows: 0, lost: 0, doubled: 0, unfinished: 0 };
  const out = join(projectDir, 'out');
  for (const instance of instances) {
    const { id, job, name, status, error } = instance;
    const { rows, distinct } = writesFile(job) ? countLines(join(out, `${name}.csv`)) : instance;
    const wanted = job === 'tick' ? 1 : writesFile(job) ? rowsPerFile : rowsPerImport;
    const [lost, doubled] = [wanted - distinct, rows - distinct];
    if (status !== 'COMPLETED') problems.push(`${job} ${id} is ${status}: ${error}`);
    if (lost !== 0 || doubled !== 0) problems.push(`${job} ${id} has ${lost} rows lost and ${doubled} doubled`);
    totals.rows += rows;
    totals.lost += lost;
    totals.doubled += doubled;
    totals.unfinished += Number(status !== 'COMPLETED');
  }

  const files = instances.filter(({ job }) => writesFile(job)).length;
  const strays = existsSync(out) ? readdirSync(out).filter((file) => !/^\d+\.csv$/.test(file)) : [];
  if (strays.length > 0) problems.push(`files were left behind: ${strays.join(', ')}`);

  const { occurrences, missing, executions } = await judgeTimers(client, expected, problems);
  const asked = [...expected.imports, ...executions].sort((a, b) => a - b);
  const made = instances.map(({ firstExecution }) => firstExecution).sort((a, b) => a - b);
  if (String(asked) !== String(made))
    problems.push(`${asked.length} runs were asked for, and other ones (${made.length}) made`);

  const [open] = await sql<{ count: number }>(
    'select count(*)::integer from batchwright.step_execution where end_time is null',
  );
  if (open.count > 0) problems.push(`${open.count} steps or partitions have not ended`);
  const interruptions = await sql<{ what: string; count: number }>(`
    select 'executions ' || interruption as what, count(*)::integer from batchwright.job_execution
    where interruption is not null group by 1
    union all
    select 'partitions ' || interruption, count(*)::integer from batchwright.step_execution
    where interruption is not null and parent_id is not null group by 1 order by 1`);
  return { ...totals, imports: expected.imports.length - files, files, occurrences, missing, interruptions };
}

function countLines(path: string) {
  const lines = existsSync(path) ? readFileSync(path, 'utf8').trim().split(/\r?\n/).slice(1) : [];
  return { rows: lines.length, distinct: new Set(lines).size };
}

async function judgeTimers(client: Runtime, { firstTimeouts, end }: Expected, problems: string[]) {
  const result = { occurrences: 0, missing: 0, executions: [] as number[] };
  for (const { id, period } of soakTimers) {
    const ledger = await client.timers.history(id, { limit: 100_000 });
    const fired = ledger.filter(({ outcome }) => outcome === 'fired');
    const times = new Set(fired.map(({ scheduledTime }) => scheduledTime.getTime()));
    if (times.size < fired.length) problems.push(`timer ${id} fired ${fired.length - times.size} times over`);
    for (let time = firstTimeouts.get(id)!.getTime(); time <= end.getTime(); time += period) {
      if (times.has(time)) continue;
      result.missing++;
      problems.push(`timer ${id} did not fire for ${new Date(time).toISOString()}`);
    }
    result.occurrences += fired.length;
    result.executions.push(...fired.map(({ executionId }) => executionId!));
  }
  return result;
}
