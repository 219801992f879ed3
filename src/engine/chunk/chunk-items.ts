import type { RecordOrigin } from '../../artifacts/interfaces/artifact-context.js';
import { noItem } from '../../artifacts/interfaces/no-item.js';
import type { ItemProcessor, ItemReader, ItemWriter } from '../../artifacts/interfaces/step-artifacts.js';
import { carryExactNumbers, exactNumbersOf, type NumberTest } from '../../model/values/exact-numbers.js';
import type { Metrics } from '../../model/executions/metrics.js';
import type { NewReject } from '../../repository/executions/rejected-records.js';
import type { StepRun } from '../step/step-run.js';
import { copyAsRead } from './copy-as-read.js';
import { located } from './located.js';
import { type OperationKind, operationListeners } from './operation.js';

export interface ChunkArtifacts {
  reader: ItemReader;
  processor: ItemProcessor | undefined;
  writer: ItemWriter;
}

/** One call of the reader, and what becomes of its item. */
export interface ChunkItem extends RecordOrigin {
  readonly position: number;
  /** Which call is under way for it. */
  phase: 'read' | 'process' | undefined;
  /** What the processor is given, and the same as it was read. */
  item: unknown;
  input: unknown;
  /** What is to be written. */
  output: unknown;
  /** What the processor's current call has rejected. */
  rejects: NewReject[] | undefined;
  isNumber: NumberTest | undefined;
}

/** The counts that a chunk can raise while it is read ahead. Its errors wait for its turn, and so do their counts. */
export type CountsAhead = Pick<Metrics, 'readCount' | 'filterCount' | 'rejectCount'>;

export function subtractCounts(metrics: Metrics, { readCount, filterCount, rejectCount }: CountsAhead): void {
  metrics.readCount -= readCount;
  metrics.filterCount -= filterCount;
  metrics.rejectCount -= rejectCount;
}

/** The items of one chunk, while they are read and processed. It counts them, and keeps what is set aside. */
export class ChunkItems {
  /** Calls of the reader and records that it rejected; and the calls that gave an item. */
  touched = 0;
  read = 0;
  /** The reader's latest call. */
  latest: ChunkItem | undefined;
  /** Its share of the step's metrics. */
  readonly counts: CountsAhead = { readCount: 0, filterCount: 0, rejectCount: 0 };
  readonly reading: OperationKind<ChunkItem> = new Reading(this);
  readonly processing: OperationKind<ChunkItem> = new Processing(this);
  readonly #metrics: Metrics;
  readonly #items: ChunkItem[] = [];
  readonly #setAside = new Map<NewReject, number>();

  constructor(
    readonly run: StepRun,
    readonly artifacts: ChunkArtifacts,
    private readonly chunk: {
      /** Whether it is to end with the record that the reader has just rejected. */
      isFull(): boolean;
      isAhead(): boolean;
    },
  ) {
    this.#metrics = run.context.metrics;
  }

  /** Before each call of the reader. */
  next(): ChunkItem {
    return (this.latest = {
      position: this.touched++,
      phase: undefined,
      item: undefined,
      input: undefined,
      output: undefined,
      source: undefined,
      line: undefined,
      rejects: undefined,
      isNumber: undefined,
    });
  }

  add(item: ChunkItem): void {
    this.read++;
    this.counts.readCount++;
    this.#metrics.readCount++;
    this.#items.push(item);
  }

  /** Lets go of an item that has no output, so that a long chunk of those takes no memory. */
  drop(item: ChunkItem): void {
    if (this.#items.at(-1) === item) this.#items.pop();
  }

  count(name: keyof CountsAhead, change = 1): void {
    this.counts[name] += change;
    this.#metrics[name] += change;
  }

  /** Gives the items that are to be written, and passes on what was set aside: both in the order read. */
  finish(): ChunkItem[] {
    this.checkRejectLimit();
    const inOrder = [...this.#setAside].sort(([, one], [, other]) => one - other);
    for (const [record] of inOrder) this.run.setAside.pending.push(record);
    this.#setAside.clear();
    return this.#items.filter(({ output }) => output !== undefined);
  }

  /** What was set aside ahead of the chunk's turn fails the step at the same record as it would have in its turn. */
  checkRejectLimit(): void {
    let coming = 0;
    for (const record of this.#setAside.keys()) this.run.setAside.checkLimit(++coming, record);
  }

  /** `context.reject`, called on behalf of `caller`. */
  reject(caller: ChunkItem | undefined, value: unknown, error: unknown, origin?: RecordOrigin): void {
    const phase = caller?.phase;
    this.count('rejectCount');
    if (phase === 'read') {
      this.count('readCount');
      this.run.context.checkpointDue = this.chunk.isFull();
      this.touched++;
    }
    const processed = phase === 'process' ? caller : undefined;
    const record = processed && value === processed.item ? processed.input : value;
    const { source, line } = processed ?? { source: this.artifacts.reader.source, line: undefined };
    const reject = this.run.setAside.describe('rejected', phase ?? 'process', record, error, {
      source,
      line,
      ...origin,
    });
    if (processed) (processed.rejects ??= []).push(reject);
    this.setAside(reject, caller);
  }

  setAside(record: NewReject, item: ChunkItem | undefined): void {
    this.#setAside.set(record, item?.position ?? this.touched);
    if (!this.chunk.isAhead()) this.run.setAside.checkLimit(this.#setAside.size, record);
  }

  takeBackRejects(item: ChunkItem): void {
    for (const record of item.rejects ?? []) this.#setAside.delete(record);
    this.count('rejectCount', -(item.rejects?.length ?? 0));
  }
}

class Reading implements OperationKind<ChunkItem> {
  readonly listeners = operationListeners.read;
  #previous: unknown;

  constructor(private readonly items: ChunkItems) {}

  arguments(): unknown[] {
    return [];
  }

  afterArguments(_call: ChunkItem, item: unknown): unknown[] {
    return [item ?? null];
  }

  invoke(call: ChunkItem): unknown {
    call.phase = 'read';
    return this.items.artifacts.reader.readItem();
  }

  succeeded(call: ChunkItem, item: unknown): void {
    const { items } = this;
    const { reader, processor } = items.artifacts;
    this.#leave(call);
    // The call itself stands for the last record that it rejected.
    if (item === noItem && items.touched > 1) items.touched--;
    if (item === null || item === undefined || item === noItem) return;
    call.source = reader.source;
    call.line = reader.line;
    call.item = item;
    call.input = processor ? copyAsRead(item, this.#previous) : item;
    this.#previous = item;
    if (!processor) call.output = item;
    items.add(call);
  }

  /** The reader has moved past what it rejected before it failed, so those records stay. */
  failed(call: ChunkItem): void {
    this.#leave(call);
  }

  skipped(call: ChunkItem, error: Error): void {
    const { run, artifacts } = this.items;
    const { record, line } = error as { record?: unknown; line?: number };
    run.context.metrics.readSkipCount++;
    const origin = { source: artifacts.reader.source, line };
    this.items.setAside(run.setAside.describe('skipped', 'read', record, error, origin), call);
  }

  explain(call: ChunkItem, error: Error, item: unknown): Error {
    if (item !== null && item !== undefined) return located(error, call);
    const { source = this.items.artifacts.reader.source, line } = error as RecordOrigin;
    return located(error, { source, line });
  }

  #leave(call: ChunkItem): void {
    call.phase = undefined;
    this.items.run.context.checkpointDue = false;
  }
}

class Processing implements OperationKind<ChunkItem> {
  readonly listeners = operationListeners.process;

  constructor(private readonly items: ChunkItems) {}

  arguments({ item }: ChunkItem): unknown[] {
    return [item];
  }

  afterArguments({ item }: ChunkItem, output: unknown): unknown[] {
    return [item, output ?? null];
  }

  invoke(call: ChunkItem): unknown {
    call.phase = 'process';
    call.rejects = undefined;
    call.isNumber = exactNumbersOf(call.item);
    return this.items.artifacts.processor?.processItem(call.item);
  }

  succeeded(call: ChunkItem, output: unknown): void {
    call.phase = undefined;
    if (call.isNumber) carryExactNumbers(call.isNumber, output);
    call.output = output ?? undefined;
    if (call.output !== undefined) return;
    this.items.drop(call);
    if (!call.rejects) this.items.count('filterCount');
  }

  failed(call: ChunkItem): void {
    call.phase = undefined;
    this.items.takeBackRejects(call);
  }

  skipped(call: ChunkItem, error: Error): void {
    const { run } = this.items;
    run.context.metrics.processSkipCount++;
    this.items.drop(call);
    this.items.setAside(run.setAside.describe('skipped', 'process', call.input, error, call), call);
  }

  explain(call: ChunkItem, error: Error): Error {
    return located(error, call);
  }
}
