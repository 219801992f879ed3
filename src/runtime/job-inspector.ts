// The entry point of the process that loads one job module, tells what it defines, and ends.
import { Socket } from 'node:net';
import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import { ModuleError } from '../artifacts/loading/modules/module-error.js';
import { userModules } from '../artifacts/loading/modules/module-graph.js';
import { stampOf } from '../artifacts/loading/project-files.js';
import { loadJobModule } from '../catalog/load-job-module.js';
import { loadLimit, type ModuleReport, type ModuleRequest, reportDescriptor } from '../catalog/module-report.js';
import { messageOf, type Problem } from '../model/errors/errors.js';

const { path, name, file, projectDir } = JSON.parse(process.argv[2] ?? '') as ModuleRequest;
const end = (): void => void process.kill(process.pid, 'SIGKILL');
// A module that blocks must not outlive a parent that was killed. The thread also keeps an endless await from ending us.
const watchdog = `setTimeout(() => process.kill(process.pid, 'SIGKILL'), ${2 * loadLimit})`;
new Worker(watchdog, { eval: true, execArgv: [] });

let hasAnswered = false;
function answer(report: ModuleReport): void {
  if (hasAnswered) return;
  hasAnswered = true;
  new Socket({ fd: reportDescriptor, readable: false }).on('error', end).write(`${JSON.stringify(report)}\n`, end);
}

function fail(error: unknown): void {
  const failure: Problem =
    error instanceof ModuleError
      ? error.problem
      : { file, code: 'MODULE_FAILED', message: `loading this module failed: ${messageOf(error)}` };
  const culprit = resolve(projectDir, failure.file);
  answer({ stamps: { [culprit]: stampOf(culprit) ?? null, ...userModules.stamps() }, failure });
}

process.on('uncaughtException', fail);
loadJobModule(path, name, projectDir).then(
  ({ translation }) => answer({ stamps: userModules.stamps(), translation }),
  fail,
);
