import { writeFileSync } from 'node:fs';
import { withDelayingProxy } from './delaying-proxy.js';
import { Orders } from './orders.js';

const maxMegabytes = 130;
const proxyDelay = 2;

/**
 * The cases of the load benchmark. Each has all the rows, or its `share` of them. Its `measure` makes the
 * files, and hands `compare` the job and the baseline: two functions that each run a process and check its rows.
 */
export const cases = {
  'chunks-1000': { measure: load('load', 1000), baseline: 'floor', maxRatio: 1.35, maxMegabytes },
  pipeline: { measure: load('load-pipelined', 1000), baseline: 'floor', maxRatio: 1.1, maxMegabytes },
  'no-processor': { measure: load('load-plain', 1000), baseline: 'floor', maxRatio: 1.1, maxMegabytes },
  'chunks-10': { measure: load('load', 10), share: 0.1, baseline: 'floor', maxRatio: 1.6, maxMegabytes },
  export: { measure: exportTable, baseline: '\\copy', maxRatio: 2.5, maxMegabytes },
  upsert: { measure: upsert, baseline: '\\copy, one upsert', maxRatio: 1.5, maxMegabytes },
  calls: { measure: slowCalls, share: 0.003, baseline: 'one at a time', minSpeedUp: 40, maxMegabytes },
  network: { measure: overNetwork, share: 0.5, baseline: 'floor, same proxy', maxMegabytes },
  scale: { measure: scale, share: 10, baseline: 'a tenth of the rows', maxRatio: 10, maxMegabytes, maxGrowth: 1.15 },
  'chunks-100': { measure: load('load', 100), baseline: 'floor', isOptional: true },
  'chunks-10000': { measure: load('load', 10_000), baseline: 'floor', isOptional: true },
  partitions: { measure: load('load-partitioned', 1000), baseline: 'floor', isOptional: true },
};

function load(job, chunk) {
  return async (project, orders, compare) => {
    const file = await (job === 'load-plain' ? orders.readyFile() : orders.rawFile());
    const script = await orders.floorScript(chunk);
    return compare({
      job: () => orders.loadedBy(() => project.startJob(job, { file, chunk })),
      baseline: () => orders.loadedBy(() => project.psql('-f', script)),
    });
  };
}

async function exportTable(project, orders, compare) {
  const file = await orders.readyFile();
  await orders.loadedBy(() =>
    project.sql(`\\copy orders from ${file} csv header`, 'vacuum analyze orders', 'checkpoint'),
  );
  const checked = async (output, run) => {
    const result = await run();
    await project.requireSameLines(output, file);
    return result;
  };
  const copy = '\\copy (select * from orders order by id) to by-psql.csv csv header';
  return compare({
    job: () => checked('exported.csv', () => project.startJob('export', { file: 'exported.csv', chunk: 1000 })),
    baseline: () => checked('by-psql.csv', () => project.psql('-c', copy)),
  });
}

async function upsert(project, orders, compare) {
  const file = await orders.readyFile();
  const assignments = ['customer', 'product', 'quantity', 'amount', 'placed'].map(
    (name) => `${name} = excluded.${name}`,
  );
  const statements = [
    'create temporary table staged (like orders)',
    `\\copy staged from ${file} csv header`,
    `insert into orders select * from staged on conflict (id) do update set ${assignments.join(', ')}`,
  ];
  return compare({
    job: () => orders.loadedBy(() => project.startJob('upsert', { file, chunk: 1000 })),
    baseline: () => orders.loadedBy(() => project.psql(...statements.flatMap((statement) => ['-c', statement]))),
  });
}

/** The baseline is a minute of waiting for timers, which hardly varies. It runs in full, but only once. */
async function slowCalls(project, orders, compare) {
  const file = await orders.rawFile();
  const calling = (concurrency) => orders.loadedBy(() => project.startJob('calls', { file, chunk: 1000, concurrency }));
  let oneAtATime;
  return compare({ job: () => calling(50), baseline: () => (oneAtATime ??= calling(1)) });
}

function overNetwork(project, orders, compare) {
  return withDelayingProxy(project.url, proxyDelay, async (url) => {
    const remote = project.at(url);
    const added = (await roundTrip(remote)) - (await roundTrip(project));
    const result = await load('load', 1000)(remote, orders, compare);
    return { ...result, note: `The proxy added ${added.toFixed(1)} ms to a round trip.` };
  });
}

/** In milliseconds. */
async function roundTrip(project) {
  const trips = 500;
  writeFileSync(project.path('trips.sql'), 'select;\n'.repeat(trips));
  return (1000 * (await project.psql('-f', 'trips.sql')).seconds) / trips;
}

async function scale(project, orders, compare) {
  const loading = async (each) => {
    const file = await each.rawFile();
    return () => each.loadedBy(() => project.startJob('load', { file, chunk: 1000 }));
  };
  const tenth = new Orders(project, Math.ceil(orders.rows / 10));
  return compare({ job: await loading(orders), baseline: await loading(tenth) });
}
