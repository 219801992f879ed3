import {
  type ExecutionWarning,
  isRunning,
  type JobExecution,
  type PartitionExecution,
  type StepExecution,
  type StoredError,
} from '../../index.js';
import { packagePath } from '../../process/package-path.js';
import type { Style } from '../terminal/output.js';
import { printable, printableLines } from '../terminal/printable.js';
import { type Column, details, table } from '../terminal/table.js';
import {
  count,
  counted,
  executionStatusCell,
  localTime,
  originText,
  parametersText,
  progressText,
  runTime,
  statusCell,
} from './formats.js';

type Run = (StepExecution | PartitionExecution) & { label: string };

const mostPartitions = 16;

/** One execution in full: what it is, its steps, its errors, and what to do next. */
export function executionView(execution: JobExecution, style: Style): string {
  return [
    summary(execution, style),
    stepsTable(execution.steps, style),
    wholeRunView(execution, style),
    warningsView(execution, style),
    ...errorsOf(execution).map(({ place, error }) => errorView(place, error, style)),
    advice(execution).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function summary(execution: JobExecution, style: Style): string {
  const { executionId, instanceId, batchStatus, exitStatus, startTime, startedBy, interruption } = execution;
  return details(
    [
      ['Execution', `${executionId} of ${execution.jobXmlName} (instance ${instanceId})`],
      ['Status', executionStatusCell(execution)],
      ['Exit status', exitStatus === batchStatus ? '' : exitStatus],
      ['Parameters', parametersText(execution.parameters)],
      [
        startTime ? 'Started' : 'Queued',
        localTime(startTime ?? execution.createTime) + (startedBy ? ` by ${startedBy}` : ''),
      ],
      [isRunning(batchStatus) ? 'Running for' : 'Took', runTime(execution)],
      ['Interrupted', interruption],
      ['Stopped by', execution.stoppedBy],
      ['Abandoned by', execution.abandonedBy],
    ],
    style,
  );
}

function stepsTable(steps: readonly StepExecution[], style: Style): string {
  const runs = steps.flatMap(runsOf);
  return runs.length > 0 ? table(runs, runColumns(runs), style) : '';
}

function wholeRunView({ wholeRun }: JobExecution, style: Style): string {
  if (!wholeRun || wholeRun.steps.length === 0) return '';
  return `The whole run, over executions ${wholeRun.executionIds.join(', ')}:\n${stepsTable(wholeRun.steps, style)}`;
}

/** A step and its partitions; of very many, those that have not completed. */
function runsOf(step: StepExecution): Run[] {
  const partitions = step.partitions
    .filter(({ batchStatus }) => step.partitions.length <= mostPartitions || batchStatus !== 'COMPLETED')
    .slice(0, mostPartitions);
  const label =
    step.stepName + (partitions.length < step.partitions.length ? ` (${step.partitions.length} partitions)` : '');
  return [{ ...step, label }, ...partitions.map((each) => ({ ...each, label: `  partition ${each.partition}` }))];
}

function runColumns(runs: readonly Run[]): Column<Run>[] {
  const metric = (title: string, of: (metrics: Run['metrics']) => number): Column<Run> => {
    const isUsed = runs.some(({ metrics }) => of(metrics) > 0);
    const cell = ({ metrics }: Run): string =>
      isUsed && Object.values(metrics).some(Boolean) ? count(of(metrics)) : '';
    return { title, cell, alignRight: true };
  };
  return [
    { title: 'STEP', cell: ({ label }) => label },
    { title: 'STATUS', cell: ({ batchStatus }) => statusCell(batchStatus) },
    { title: 'EXIT STATUS', cell: (run) => (run.exitStatus === run.batchStatus ? '' : run.exitStatus), elastic: true },
    metric('READ', (metrics) => metrics.readCount),
    metric('WRITTEN', (metrics) => metrics.writeCount),
    metric('FILTERED', (metrics) => metrics.filterCount),
    metric('SKIPPED', skipsOf),
    metric('REJECTED', (metrics) => metrics.rejectCount),
    metric('ROLLBACKS', (metrics) => metrics.rollbackCount),
    { title: 'TIME', cell: runTime, alignRight: true },
    { title: 'PROGRESS', cell: (run) => (isRunning(run.batchStatus) ? progressText(run.progress) : '') },
  ];
}

function skipsOf(metrics: Run['metrics']): number {
  return metrics.readSkipCount + metrics.processSkipCount + metrics.writeSkipCount;
}

function warningsView({ warnings, executionId }: JobExecution, { colors }: Style): string {
  if (warnings.length === 0) return '';
  const entries = warnings.map((warning) => {
    const origin = originText(warning);
    const text = printableLines(origin ? `${origin}: ${warning.message}` : warning.message);
    return `${text} ${colors.dim(`(${printable(warningPlace(warning, executionId))})`)}`.replace(/^/gm, '  ');
  });
  return [colors.yellow(`${counted(warnings.length, 'warning')}:`), ...entries].join('\n');
}

function warningPlace({ code, stepName, executionId }: ExecutionWarning, shownId: number): string {
  const step = stepName === null ? '' : ` in step ${stepName}`;
  return `${code}${step}${executionId === shownId ? '' : `, execution ${executionId}`}`;
}

/** Each error once, at the place closest to its cause. */
function errorsOf(execution: JobExecution): { place: string; error: StoredError }[] {
  const all = (execution.wholeRun ?? execution).steps.flatMap(({ stepName, partitions, error }) => [
    ...partitions.map((each) => ({ place: `Partition ${each.partition} of step ${stepName}`, error: each.error })),
    { place: `Step ${stepName}`, error },
  ]);
  const seen = new Set<string>();
  return [...all, { place: 'The job', error: execution.error }].flatMap(({ place, error }) => {
    if (!error || seen.has(error.message)) return [];
    seen.add(error.message);
    return [{ place, error }];
  });
}

function errorView(place: string, { name, message, stack }: StoredError, { colors }: Style): string {
  // The frames of the runtime and of Node tell a user nothing. `--json` has them.
  const isForeign = (line: string): boolean =>
    /^\s+at /.test(line) &&
    (/[( ]node:|<anonymous>\)$|\(index \d+\)$/.test(line) || mentions(line, packagePath('dist/')));
  const lines = (stack || `${name}: ${message}`).split('\n').filter((line) => !isForeign(line));
  return `${colors.red(`${printable(place)} failed:`)}\n${printableLines(lines.join('\n')).replace(/^/gm, '  ')}`;
}

function mentions(line: string, path: string): boolean {
  return line.includes(path) || line.includes(encodeURI(path.replaceAll('\\', '/')));
}

function advice(execution: JobExecution): string[] {
  const { executionId, batchStatus, resumedBy } = execution;
  const { steps } = execution.wholeRun ?? execution;
  const setAside = steps.reduce((sum, { metrics }) => sum + metrics.rejectCount + skipsOf(metrics), 0);
  const lines = setAside > 0 ? [`${counted(setAside, 'record')} set aside: batchwright rejects ${executionId}`] : [];
  if (resumedBy !== null) lines.push(`It was resumed as execution ${resumedBy}: batchwright status ${resumedBy}`);
  else if (batchStatus === 'FAILED' || batchStatus === 'STOPPED') {
    lines.push(`To go on from where it ended: batchwright restart ${executionId}`);
  }
  return lines;
}
