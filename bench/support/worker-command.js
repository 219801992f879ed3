import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Runs `work` while a checkout's `batchwright serve` or `worker` is up, and gives it the server's URL if there is one. */
export async function withWorker(project, { checkout, schema, args }, work) {
  const logFile = project.path(`${schema}.log`);
  // A file, so that reading the log is no part of what is measured.
  const log = openSync(logFile, 'w');
  const child = spawn(process.execPath, [join(checkout, 'bin/batchwright.js'), ...args], {
    cwd: project.dir,
    env: { ...project.env, BATCHWRIGHT_DATABASE_URL: project.url, BATCHWRIGHT_SCHEMA: schema },
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  const exited = once(child, 'exit');
  const output = () => readFileSync(logFile, 'utf8');
  try {
    while (!output().includes(' is ready')) {
      if (child.exitCode !== null || child.signalCode !== null) throw new Error(`The worker ended:\n${output()}`);
      await sleep(50);
    }
    return await work(/http:\/\/[\d.:]+/.exec(output())?.[0]);
  } finally {
    child.kill('SIGTERM');
    await exited;
  }
}
