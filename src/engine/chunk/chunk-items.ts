import type { RecordOrigin } from '../../artifacts/interfaces/artifact-context.js';
import { noItem } from '../../artifacts/interfaces/no-item.js';
import type { ItemProcessor, ItemReader, ItemWriter } from '../../artifacts/interfaces/step-artifacts.js';
import { codeOf } from '../../model/errors/errors.js';
import {
  carryExactNumbers,
  exactNumbersOf,
  type NumberTest,
  shareExactNumbers,
} from '../../model/values/exact-numbers.js';
import { isFatal } from '../../model/errors/fatal.js';
import type { Metrics } from '../../model/executions/metrics.js';
import { isOutage, LeaseLostError } from '../../model/errors/runtime-errors.js';
import { noteOrigin } from '../../model/errors/stored-error.js';
import type { NewReject } from '../../repository/executions/rejected-records.js';
import type { StepRun } from '../step-run.js';
import { explainChunkSize } from './chunk-size.js';
import type { OperationKind } from './operation.js';
import { remember } from './remember.js';

export interface ChunkArtifacts {
  reader: ItemReader;
  processor: ItemProcessor | undefined;
  writer: ItemWriter;
}

/** The items of the current chunk. It counts them, and knows where each came from in case it is set aside. */
export class ChunkItems {
  /** What is to be written, and in step with it the items as they were read, and their lines. */
  outputs: unknown[] = [];
  #inputs: unknown[] = [];
  #lines: (number | undefined)[] = [];
  /** Each position from which the reader's source was another. Most readers have only one. */
  #sources: { from: number; source: string | undefined }[] = [];
  /** Calls of the reader and records that it rejected; and the calls that gave an item. */
  touched = 0;
  read = 0;
  /** Tells whether the chunk is to end with the record that the reader has just rejected. */
  isFull: () => boolean = () => false;

  #phase: NewReject['phase'] | undefined;
  #input: unknown;
  #line: number | undefined;
  /** How many records were set aside before the current call. */
  #mark = 0;
  #positions: Map<unknown, number[]> | undefined;
  readonly #metrics: Metrics;

  constructor(
    private readonly run: StepRun,
    private readonly artifacts: ChunkArtifacts,
  ) {
    this.#metrics = run.context.metrics;
  }

  clear(): void {
    this.outputs = [];
    this.#inputs = [];
    this.#lines = [];
    this.#sources = [];
    this.touched = this.read = 0;
    this.#phase = undefined;
  }

  /** Buffers the output of the item that was read last. */
  add(output: unknown): void {
    const { source } = this.artifacts.reader;
    if (source !== this.#sources.at(-1)?.source) this.#sources.push({ from: this.outputs.length, source });
    this.outputs.push(output);
    this.#inputs.push(this.#input);
    this.#lines.push(this.#line);
  }

  /** The outputs. A listener may change the list that it is given, and must not put them out of step with their lines. */
  toWrite(): unknown[] {
    const hasListeners = Object.values(this.writing.listeners).some((method) => this.run.listeners.has(method));
    return hasListeners ? [...this.outputs] : this.outputs;
  }

  readonly reject = (item: unknown, error: unknown, origin?: RecordOrigin): void => {
    const phase = this.#phase;
    this.#metrics.rejectCount++;
    if (phase === 'read') {
      this.#metrics.readCount++;
      this.run.context.checkpointDue = this.isFull();
      this.touched++;
    }
    const position = phase === 'write' ? this.#positionOf(item) : undefined;
    let record = item;
    let known = this.#origin(phase === 'process' ? this.#line : undefined);
    if (position !== undefined) {
      record = this.#inputs[position];
      known = this.#originAt(position);
    } else if (phase === 'process' && item === this.#processing) {
      record = this.#input;
    }
    this.run.setAside.add('rejected', phase ?? 'process', record, error, { ...known, ...origin });
  };

  readonly reading: OperationKind<undefined> = {
    listeners: {
      before: 'beforeRead',
      after: 'afterRead',
      error: 'onReadError',
      skip: 'onSkipReadItem',
      retry: 'onRetryReadException',
    },
    arguments: () => [],
    afterArguments: (_input, item) => [item ?? null],
    invoke: () => {
      this.#phase = 'read';
      return this.artifacts.reader.readItem();
    },
    succeeded: (item) => {
      this.#phase = undefined;
      this.run.context.checkpointDue = false;
      // The call itself stands for the last record that it rejected.
      if (item === noItem && this.touched > 1) this.touched--;
      if (item === null || item === undefined || item === noItem) return;
      this.read++;
      this.#metrics.readCount++;
      this.#line = this.artifacts.reader.line;
      // A processor may change the item in place, and a reject must be the record as it was read, or a replay is wrong.
      this.#input = this.artifacts.processor && item.constructor === Object ? shallowCopy(item) : item;
    },
    // The reader has moved past what it rejected before it failed, so those records stay.
    failed: () => {
      this.#phase = undefined;
      this.run.context.checkpointDue = false;
    },
    skipped: (error) => {
      const { record, line } = error as { record?: unknown; line?: number };
      this.#metrics.readSkipCount++;
      this.run.setAside.add('skipped', 'read', record, error, this.#origin(line));
    },
    explain: (error, item) => {
      if (item !== null && item !== undefined) return located(error, this.#origin(this.#line));
      const { source = this.artifacts.reader.source, line } = error as RecordOrigin;
      return located(error, { source, line });
    },
  };

  #processing: unknown;
  #isNumber: NumberTest | undefined;
  readonly processing: OperationKind<unknown> = {
    listeners: {
      before: 'beforeProcess',
      after: 'afterProcess',
      error: 'onProcessError',
      skip: 'onSkipProcessItem',
      retry: 'onRetryProcessException',
    },
    arguments: (item) => [item],
    afterArguments: (item, output) => [item, output ?? null],
    invoke: (item) => {
      this.#enter('process');
      this.#processing = item;
      this.#isNumber = exactNumbersOf(item);
      return this.artifacts.processor?.processItem(item);
    },
    succeeded: (output) => {
      const rejected = this.#leave();
      if (this.#isNumber) carryExactNumbers(this.#isNumber, output);
      if ((output === null || output === undefined) && rejected === 0) this.#metrics.filterCount++;
    },
    failed: () => this.#takeBackRejects(),
    skipped: (error) => {
      this.#metrics.processSkipCount++;
      this.run.setAside.add('skipped', 'process', this.#input, error, this.#origin(this.#line));
    },
    explain: (error) => located(error, this.#origin(this.#line)),
  };

  #written = 0;
  #recallJobState: (() => unknown) | undefined;
  readonly writing: OperationKind<unknown[]> = {
    listeners: {
      before: 'beforeWrite',
      after: 'afterWrite',
      error: 'onWriteError',
      skip: 'onSkipWriteItem',
      retry: 'onRetryWriteException',
    },
    arguments: (items) => [items],
    afterArguments: (items) => [items],
    invoke: (items) => {
      this.#enter('write');
      this.#positions = undefined;
      this.#written = items.length;
      this.#recallJobState = remember(this.run.job.state);
      // A copy, so that a writer that empties its list leaves a retry the whole of it.
      return this.artifacts.writer.writeItems([...items]);
    },
    succeeded: () => {
      this.#written -= this.#leave();
      this.#metrics.writeCount += this.#written;
    },
    // What the writer counted goes back with its rows, or a skip or a retry in place would leave it too high.
    failed: () => {
      this.#takeBackRejects();
      this.#recallJobState?.();
    },
    skipped: (error) => {
      this.#metrics.writeSkipCount++;
      this.#inputs.forEach((input, at) => this.run.setAside.add('skipped', 'write', input, error, this.#originAt(at)));
    },
    explain: (error) => {
      const item = itemOf(error, 0);
      const isOnlyItem = this.outputs.length === 1 && !isFatal(error);
      const position = isOnlyItem ? 0 : item === undefined ? -1 : this.outputs.indexOf(item);
      return position < 0 ? explainChunkSize(error, this.outputs.length) : located(error, this.#originAt(position));
    },
  };

  /** Uncounts this chunk's write, after a commit that failed. */
  takeBackWrite(writeCountBefore: number): void {
    const { pending } = this.run.setAside;
    const kept = pending.filter(({ phase }) => phase !== 'write');
    this.#metrics.rejectCount -= pending.filter(({ phase, kind }) => phase === 'write' && kind === 'rejected').length;
    this.#metrics.writeCount = writeCountBefore;
    pending.length = 0;
    for (const record of kept) pending.push(record);
  }

  #enter(phase: NewReject['phase']): void {
    this.#phase = phase;
    this.#mark = this.run.setAside.pending.length;
  }

  /** Gives the number of records that the call rejected. */
  #leave(): number {
    this.#phase = undefined;
    return this.run.setAside.pending.length - this.#mark;
  }

  #takeBackRejects(): void {
    this.#metrics.rejectCount -= this.#leave();
    this.run.setAside.pending.length = this.#mark;
  }

  /** Equal items are matched to their positions in order. */
  #positionOf(output: unknown): number | undefined {
    if (!this.#positions) {
      const positions = (this.#positions = new Map<unknown, number[]>());
      this.outputs.forEach((each, at) => positions.get(each)?.push(at) ?? positions.set(each, [at]));
    }
    return this.#positions.get(output)?.shift();
  }

  #origin(line: number | undefined): RecordOrigin {
    return { source: this.artifacts.reader.source, line };
  }

  #originAt(position: number): RecordOrigin {
    return { source: this.#sources.findLast(({ from }) => from <= position)?.source, line: this.#lines[position] };
  }
}

function shallowCopy(item: object): object {
  const copy = { ...item };
  shareExactNumbers(item, copy);
  return copy;
}

/** What the runtime's own errors say has nothing to do with the item that happened to be at hand. */
function located(error: Error, origin: RecordOrigin): Error {
  const isRuntime = isOutage(error) || error instanceof LeaseLostError || codeOf(error) === 'REJECT_LIMIT';
  if (!isRuntime) noteOrigin(error, origin);
  return error;
}

/** The item that a writer's error, or one of its causes, says that it is about. */
function itemOf(error: unknown, depth: number): unknown {
  if (typeof error !== 'object' || error === null || depth > 3) return undefined;
  const { item, cause } = error as { item?: unknown; cause?: unknown };
  return item ?? itemOf(cause, depth + 1);
}
