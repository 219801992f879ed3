// A whole `batchwright start` of an empty job, against a script that only imports pg and kysely and runs one query.
import { fileURLToPath } from 'node:url';
import { BenchProject } from './support/bench-project.js';
import { checkTarget, median, printTable } from './support/report.js';

const rounds = 21;
const baseline = fileURLToPath(new URL('support/one-query.js', import.meta.url));

await BenchProject.use(async (project) => {
  console.log(await project.describe());
  const commands = {
    'pg, kysely and one query': () => project.run(process.execPath, [baseline, project.url]),
    'batchwright start, with a URL': () => project.batchwright('start', 'empty', '--database', project.url),
    'batchwright start, embedded': () => project.batchwright('start', 'empty'),
  };
  const times = Object.keys(commands).map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, command] of Object.values(commands).entries()) times[at].push((await command()).seconds);
  }
  const completed = await project.sql(
    `select count(*) from batchwright.job_execution where batch_status = 'COMPLETED'`,
  );
  if (Number(completed) !== 2 * rounds) throw new Error(`Only ${completed} executions completed.`);

  const medians = times.map(median);
  printTable(Object.keys(commands).map((name, at) => ({ command: name, 'median ms': Math.round(1000 * medians[at]) })));
  checkTarget('cold start, in baselines', Math.max(medians[1], medians[2]) / medians[0], 1.5);
});
