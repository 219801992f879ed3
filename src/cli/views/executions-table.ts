import { isRunning, type JobExecution } from '../../index.js';
import type { Style } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { executionStatusCell, localTime, parametersText, progressText, runTime } from './formats.js';

export function executionsTable(executions: readonly JobExecution[], style: Style): string {
  return table(
    executions,
    [
      { title: 'ID', cell: ({ executionId }) => executionId, alignRight: true },
      { title: 'JOB', cell: ({ jobXmlName }) => jobXmlName },
      { title: 'STATUS', cell: executionStatusCell },
      { title: 'STARTED', cell: ({ startTime }) => localTime(startTime) },
      { title: 'TIME', cell: runTime, alignRight: true },
      { title: 'DETAIL', cell: detail, elastic: true },
    ],
    style,
  );
}

/** The one thing most worth knowing about it. */
function detail({ batchStatus, exitStatus, error, resumedBy, interruption, steps, parameters }: JobExecution): string {
  if (batchStatus === 'STARTING') return 'queued';
  if (isRunning(batchStatus)) {
    const running = steps.filter((step) => isRunning(step.batchStatus));
    return running.map((step) => `${step.stepName} ${progressText(step.progress)}`.trim()).join('; ');
  }
  if (resumedBy !== null) return `${interruption}, resumed as ${resumedBy}`;
  if (error) return error.message.split('\n', 1)[0]?.slice(0, 200) ?? '';
  return [exitStatus === batchStatus ? '' : exitStatus, parametersText(parameters)]
    .filter(Boolean)
    .join(' ')
    .slice(0, 200);
}
