import type { JobExecution, Runtime } from '../index.js';
import { ProgressDisplay } from './progress-display.js';
import type { Output } from './terminal/output.js';
import { printable } from './terminal/printable.js';
import { executionView } from './views/execution-view.js';

/** Waits for an execution to end, and for each that the runtime queued in its place. Gives the last. */
export async function followExecution(
  runtime: Runtime,
  executionId: number,
  output: Output,
  display = new ProgressDisplay(runtime, output),
): Promise<JobExecution> {
  display.watch(executionId);
  const execution = await runtime.operator.waitFor(executionId).finally(() => display.stop());
  if (execution.resumedBy === null) return execution;
  output.note(resumptionNote(execution));
  return followExecution(runtime, execution.resumedBy, output, display);
}

export function resumptionNote({ executionId, interruption, resumedBy }: JobExecution): string {
  return `Execution ${executionId} was interrupted (${interruption}) and resumed as execution ${resumedBy}. Following that.`;
}

/** Prints an execution that was waited for. When no person sees standard output, a failure is also a line on standard error. */
export function printOutcome(execution: JobExecution, output: Output): void {
  const { executionId, batchStatus, exitStatus, error } = execution;
  if (batchStatus === 'FAILED' && (output.json || !process.stdout.isTTY)) {
    const cause = error ? `: ${error.name}: ${error.message}` : ` with the exit status ${exitStatus}.`;
    output.error(printable(`Execution ${executionId} FAILED${cause}`));
  }
  output.result(execution, (style) => `${process.stdout.isTTY ? '\n' : ''}${executionView(execution, style)}`);
}
