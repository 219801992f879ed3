import type { ArtifactContext, RecordOrigin } from '../artifacts/interfaces/artifact-context.js';
import { noItem } from '../artifacts/interfaces/no-item.js';
import type { ItemProcessor, ItemReader } from '../artifacts/interfaces/step-artifacts.js';
import { ArtifactHost } from '../engine/hosting/artifact-host.js';
import { isAmong } from '../engine/chunk/exception-classes.js';
import { located } from '../engine/chunk/located.js';
import { RunningJob, RunningStep } from '../engine/hosting/contexts.js';
import { JobState } from '../engine/job-state/job-state.js';
import { RunControl } from '../engine/execution/run-control.js';
import type { Chunk, Job, Step } from '../jsl/job.js';
import { isFatal, isUnskippable } from '../model/errors/fatal.js';
import { toError } from '../model/errors/stored-error.js';
import type { Preview } from '../model/jobs/preview.js';
import { carryExactNumbers, exactNumbersOf } from '../model/values/exact-numbers.js';
import type { RunDatabase } from '../repository/transactions/run-database.js';
import type { CallPace } from './call-pace.js';
import type { PreviewScope } from './preview-scope.js';
import type { Sample } from './sample.js';

/** What the trials of one preview share. */
export interface TrialParts {
  readonly scope: PreviewScope;
  readonly database: RunDatabase;
  readonly sample: Sample;
  readonly pace: CallPace;
  readonly inputs: Preview['inputs'];
}

/** Nothing is noted, since no execution would own the note. */
const noLeftovers: ArtifactContext['leftovers'] = {
  note: () => Promise.resolve(),
  forget: () => Promise.resolve(),
  list: () => Promise.resolve([]),
  workId: () => Promise.resolve('0'.repeat(20)),
};

/** The reader and the processor of a step, or of one partition, with no writer, listener or checkpoint. */
export class StepTrial {
  readonly host: ArtifactHost;
  readonly #context: RunningStep;
  #reader: ItemReader | undefined;
  /** The record that the processor has. */
  #current: (RecordOrigin & { item: unknown; asRead: unknown }) | undefined;

  constructor(
    private readonly parts: TrialParts,
    job: Job,
    readonly step: Step,
    partition: number | null,
  ) {
    const { scope, database } = parts;
    const control = new RunControl();
    this.#context = new RunningStep(step, 0, partition, false, control);
    const jobContext = new RunningJob(scope.facts, job.properties, control, new JobState());
    this.host = new ArtifactHost(scope, jobContext, database, control, {
      step: this.#context,
      place: { ...scope.place, step: step.id },
      progress: () => {},
      reject: (item, error, origin) => this.#reject(item, error, origin),
      leftovers: noLeftovers,
      create: (_ref, context, make) => make(context),
    });
  }

  /** Adds to the sample until that is full, or the input ends. */
  async run(chunk: Chunk): Promise<void> {
    const { sample, inputs, scope } = this.parts;
    const reader = (this.#reader = await this.host.create<ItemReader>(chunk.reader, 'readItem'));
    const processor = await this.host.createOptional<ItemProcessor>(chunk.processor, 'processItem');
    const input = { source: null as string | null, partition: this.#context.partition, detected: {} };
    try {
      await reader.open?.(null);
      inputs.push(input);
      while (!sample.isFull && (await this.#next(chunk, reader, processor)));
    } finally {
      // Only now, since a file may show its encoding late.
      input.source = reader.source === undefined ? null : scope.redactor.redact(reader.source);
      input.detected = { ...reader.detected };
      await reader.close?.();
    }
  }

  /** False at the end of the input. */
  async #next(chunk: Chunk, reader: ItemReader, processor: ItemProcessor | undefined): Promise<boolean> {
    const { sample, pace } = this.parts;
    const { metrics } = this.#context;
    const read = await this.#attempt(chunk, () => reader.readItem());
    if (!read || read.value === noItem) return true;
    const item = read.value;
    if (item === null || item === undefined) return false;
    if (processor && !(await pace.takeTurn(this.step.settings.rateLimit))) {
      sample.cutShort = "since one more call would have to wait for the step's batchwright.rateLimit";
      return false;
    }
    metrics.readCount++;
    // A processor may change the item in place.
    const asRead = item.constructor === Object ? { ...item } : item;
    const current = (this.#current = { item, asRead, source: reader.source, line: reader.line });
    const rejectsBefore = metrics.rejectCount;
    const isNumber = exactNumbersOf(item);
    const processed = processor ? await this.#attempt(chunk, () => processor.processItem(item)) : read;
    this.#current = undefined;
    if (processed?.value !== null && processed?.value !== undefined) {
      if (isNumber) carryExactNumbers(isNumber, processed.value);
      sample.add('kept', processed.value, current);
    } else if (processed && metrics.rejectCount === rejectsBefore) {
      metrics.filterCount++;
      sample.add('filtered', asRead, current);
    }
    return true;
  }

  /** Undefined when the step would skip the record. Nothing is tried again. */
  async #attempt(chunk: Chunk, call: () => unknown): Promise<{ value: unknown } | undefined> {
    const { database, sample, scope } = this.parts;
    database.begin();
    try {
      const value = await call();
      database.release();
      return { value };
    } catch (thrown) {
      await database.rollback();
      const error = toError(thrown);
      const { record, line } = error as { record?: unknown; line?: number };
      const origin = this.#current ?? { asRead: record, source: this.#reader?.source, line };
      const isSkippable =
        !isFatal(error) && !isUnskippable(error) && isAmong(error, chunk.skippable, scope.errorClasses);
      if (!isSkippable || sample.counts.skipped >= chunk.skipLimit) throw located(error, origin);
      sample.add('skipped', origin.asRead, origin, error);
      return undefined;
    }
  }

  #reject(item: unknown, error: unknown, origin: RecordOrigin | undefined): void {
    const { sample } = this.parts;
    const current = this.#current;
    this.#context.metrics.rejectCount++;
    const where = { source: this.#reader?.source, ...current, ...origin };
    sample.add('rejected', current && current.item === item ? current.asRead : item, where, error);
    this.#context.checkpointDue = sample.isFull;
  }
}
