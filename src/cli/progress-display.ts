import { type BatchStatus, isRunning, type JobExecution, type Runtime, type StepExecution } from '../index.js';
import { messageOf } from '../model/errors/errors.js';
import { LiveLines } from './terminal/live-lines.js';
import type { Output } from './terminal/output.js';
import { printable } from './terminal/printable.js';
import { count, progressText, runTime } from './views/formats.js';

type StepState = { stepExecutionId: number; stepName: string; batchStatus?: BatchStatus };

const spinner = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const barWidth = 20;
const plainProgressInterval = 5000;

/** Shows how an execution is getting on: redrawn in place on a terminal, and as a line now and then elsewhere. */
export class ProgressDisplay {
  readonly #live = LiveLines.isPossible ? new LiveLines() : undefined;
  readonly #reported = new Set<string>();
  #lastProgress = performance.now();
  #frame = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly output: Output,
  ) {
    if (!this.#live) runtime.events.on('stepStarted', this.#reportStep).on('stepEnded', this.#reportStep);
  }

  watch(executionId: number): void {
    if (this.output.quiet) return;
    const timer = setTimeout(() => void poll(), this.#live ? 200 : 1000);
    const poll = async (): Promise<void> => {
      try {
        const execution = await this.runtime.operator.getJobExecution(executionId);
        if (this.#timer === timer) this.#show(execution);
      } catch (error) {
        this.runtime.log.debug({}, `could not read the progress: ${messageOf(error)}`);
      }
      if (this.#timer === timer) timer.refresh();
    };
    this.#timer = timer;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#live?.erase();
  }

  #show(execution: JobExecution): void {
    const running = execution.steps.filter((step) => isRunning(step.batchStatus));
    if (this.#live) {
      const mark = spinner[this.#frame++ % spinner.length] ?? '';
      const idle = execution.batchStatus === 'STARTING' ? 'waiting to start' : runTime(execution);
      const lines = running.length > 0 ? running.map((step) => stepLine(step, true)) : [idle];
      return this.#live.draw(
        lines.map((line) => `${mark} ${line}`),
        this.output.stderrColors.cyan,
      );
    }
    execution.steps.forEach(this.#reportStep);
    if (performance.now() - this.#lastProgress < plainProgressInterval) return;
    this.#lastProgress = performance.now();
    for (const step of running) {
      if (step.progress || step.metrics.readCount > 0) this.output.note(printable(`Step ${stepLine(step, false)}`));
    }
  }

  readonly #reportStep = ({ stepExecutionId, stepName, batchStatus = 'STARTED' }: StepState): void => {
    const state = isRunning(batchStatus) ? 'started' : batchStatus.toLowerCase();
    if (this.#reported.has(`${stepExecutionId} ${state}`)) return;
    this.#reported.add(`${stepExecutionId} started`).add(`${stepExecutionId} ${state}`);
    this.output.note(printable(`Step ${stepName} ${state}.`));
  };
}

function stepLine(step: StepExecution, withBar: boolean): string {
  const { progress, metrics, partitions } = step;
  const percent = progress?.percent ?? null;
  const filled = Math.round((Math.min(100, Math.max(0, percent ?? 0)) / 100) * barWidth);
  const completed = partitions.filter(({ batchStatus }) => batchStatus === 'COMPLETED').length;
  return [
    step.stepName,
    withBar && percent !== null && '█'.repeat(filled).padEnd(barWidth, '░'),
    progressText(progress),
    metrics.readCount > 0 && `${count(metrics.readCount)} read`,
    partitions.length > 0 && `${completed}/${new Set(partitions.map(({ partition }) => partition)).size} partitions`,
    (progress?.secondsLeft ?? null) === null && runTime(step),
  ]
    .filter(Boolean)
    .join('  ');
}
