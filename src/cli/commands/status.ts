import type { Command } from 'commander';
import type { JobExecution, Runtime } from '../../index.js';
import { runningStatuses } from '../../model/executions/batch-status.js';
import { parseExecutionId } from '../arguments.js';
import { examples } from '../examples.js';
import { exitCodeOf, exitCodes } from '../exit-codes.js';
import { followExecution, printOutcome } from '../follow-execution.js';
import type { Session } from '../session.js';
import { executionView } from '../views/execution-view.js';
import { executionsTable } from '../views/executions-table.js';
import { warnIfNoWorker } from '../warn-if-no-worker.js';

const recentCount = 10;
const mostRunning = 1000;

export function addStatus(program: Command, session: Session): void {
  program
    .command('status')
    .description('show an execution, or those that run now and the latest')
    .argument('[execution]', 'its id', parseExecutionId)
    .option('-w, --wait', 'wait for the end, and exit as "start" would')
    .addHelpText('after', examples('status', 'status 7', 'status 7 --wait --json'))
    .action(async (id: number | undefined, { wait = false }: { wait?: boolean }) => {
      const runtime = await session.connect();
      await (id === undefined ? showOverview(session, runtime, wait) : showOne(session, runtime, id, wait));
    });
}

async function showOne(session: Session, runtime: Runtime, id: number, wait: boolean): Promise<void> {
  const { output } = session;
  const execution = await runtime.operator.getJobExecution(id);
  if (!wait) output.result(execution, (style) => executionView(execution, style));
  await warnIfStranded(session, runtime, [execution]);
  if (!wait) return;
  const ended = await followExecution(runtime, id, output);
  session.exitCode = exitCodeOf(ended.batchStatus);
  printOutcome(ended, output);
}

async function showOverview(session: Session, runtime: Runtime, wait: boolean): Promise<void> {
  const { operator } = runtime;
  let running = await operator.listExecutions({ status: runningStatuses, limit: mostRunning });
  await warnIfStranded(session, runtime, running);
  if (wait) running = await waitForAll(session, runtime, running);
  const recent = await operator.listExecutions({ limit: recentCount });
  const byId = new Map([...running, ...recent].map((execution) => [execution.executionId, execution]));
  const executions = [...byId.values()].sort((a, b) => b.executionId - a.executionId);
  session.output.result(executions, (style) =>
    executions.length > 0 ? executionsTable(executions, style) : 'No job has run yet. "batchwright jobs" lists them.',
  );
}

/** The exit code is that of the worst outcome. */
async function waitForAll(session: Session, runtime: Runtime, running: JobExecution[]): Promise<JobExecution[]> {
  const ended: JobExecution[] = [];
  for (const { executionId } of running.toReversed())
    ended.push(await followExecution(runtime, executionId, session.output));
  const codes = ended.map(({ batchStatus }) => exitCodeOf(batchStatus));
  session.exitCode = codes.includes(exitCodes.failed) ? exitCodes.failed : Math.max(exitCodes.success, ...codes);
  return ended;
}

async function warnIfStranded({ output }: Session, runtime: Runtime, executions: JobExecution[]): Promise<void> {
  const queued = executions.findLast(({ batchStatus, workerId }) => batchStatus === 'STARTING' && workerId === null);
  if (queued) await warnIfNoWorker(runtime, output, `execution ${queued.executionId} waits`, queued.jobXmlName);
}
