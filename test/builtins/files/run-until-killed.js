// Starts or restarts a job in this process, which kills itself at a chosen operation on its output.
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';

const { options, job, restart, killAt } = JSON.parse(process.argv[2]);
let points = 0;

/** Gives a real operation a point before it and one after it at which the process may die. */
function instrument(owner, name) {
  const original = owner[name];
  const point = (label) => {
    if (++points === killAt || label === killAt) process.kill(process.pid, 'SIGKILL');
  };
  owner[name] = async function (...parameters) {
    point(`before ${name}`);
    const result = await original.apply(this, parameters);
    point(`after ${name}`);
    return result;
  };
}

const handle = await fs.open(process.argv[1]);
for (const name of ['write', 'datasync', 'truncate']) instrument(Object.getPrototypeOf(handle), name);
await handle.close();
instrument(fs, 'rename');
syncBuiltinESMExports();

const { createRuntime } = await import('../../../dist/index.js');
const runtime = await createRuntime(options);
await runtime.start();
const id = restart ? await runtime.operator.restart(restart, {}) : await runtime.operator.start(job, {});
await runtime.operator.waitFor(id);
await runtime.close();
