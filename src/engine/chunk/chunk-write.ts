import type { RecordOrigin } from '../../artifacts/interfaces/artifact-context.js';
import { causeChain } from '../../model/errors/errors.js';
import { isFatal } from '../../model/errors/fatal.js';
import { groupBy } from '../../model/values/group-by.js';
import type { StepRun } from '../step/step-run.js';
import type { ChunkArtifacts, ChunkItem } from './chunk-items.js';
import { explainChunkSize } from './chunk-size.js';
import { located } from './located.js';
import { type OperationKind, operationListeners } from './operation.js';
import { warnOfReusedOutput } from './reused-items.js';

/** The write of a chunk's items. It counts them, and knows where each came from in case it is set aside. */
export class ChunkWrite implements OperationKind<unknown[]> {
  readonly listeners = operationListeners.write;
  readonly #hasListeners: boolean;
  #items: readonly ChunkItem[] = [];
  #outputs: unknown[] = [];
  #positions: Map<unknown, number[]> | undefined;
  #isWriting = false;
  /** How many records were set aside before the current call, and how many items it was given. */
  #mark = 0;
  #given = 0;
  #recallJobState: (() => void) | undefined;

  constructor(
    private readonly run: StepRun,
    private readonly artifacts: ChunkArtifacts,
  ) {
    this.#hasListeners = Object.values(this.listeners).some((method) => run.listeners.has(method));
  }

  /** Gives the outputs. A listener may change the list that it is given, and must not put them out of step with their lines. */
  load(items: readonly ChunkItem[]): unknown[] {
    const previous = this.run.step.settings.pipeline ? this.#outputs.at(-1) : undefined;
    this.#items = items;
    this.#outputs = items.map(({ output }) => output);
    warnOfReusedOutput(this.run, this.#outputs, previous);
    return this.#hasListeners ? [...this.#outputs] : this.#outputs;
  }

  /** `context.reject`, for whatever is no part of reading and processing. */
  reject(value: unknown, error: unknown, origin?: RecordOrigin): void {
    this.run.context.metrics.rejectCount++;
    const position = this.#isWriting ? this.#positionOf(value) : undefined;
    const item = position === undefined ? undefined : this.#items[position];
    // The reader may be a chunk further on by now.
    const source = (item ?? (this.#isWriting ? this.#items.at(-1) : undefined) ?? this.artifacts.reader).source;
    const known = { source, line: item?.line, ...origin };
    this.run.setAside.add('rejected', this.#isWriting ? 'write' : 'process', item ? item.input : value, error, known);
  }

  arguments(items: unknown[]): unknown[] {
    return [items];
  }

  afterArguments(items: unknown[]): unknown[] {
    return [items];
  }

  invoke(items: unknown[]): unknown {
    this.#isWriting = true;
    this.#mark = this.run.setAside.pending.length;
    this.#positions = undefined;
    this.#given = items.length;
    this.#recallJobState = this.run.values.rememberForWriter('job.state');
    // A copy, so that a writer that empties its list leaves a retry the whole of it.
    return this.artifacts.writer.writeItems([...items]);
  }

  succeeded(): void {
    this.run.context.metrics.writeCount += this.#given - this.#leave();
  }

  /** What the writer counted goes back with its rows, or a skip or a retry in place would leave it too high. */
  failed(): void {
    this.run.context.metrics.rejectCount -= this.#leave();
    this.run.setAside.pending.length = this.#mark;
    this.#recallJobState?.();
  }

  skipped(_items: unknown[], error: Error): void {
    this.run.context.metrics.writeSkipCount++;
    for (const item of this.#items) this.run.setAside.add('skipped', 'write', item.input, error, item);
  }

  explain(_items: unknown[], error: Error): Error {
    const item = this.#itemBlamedBy(error);
    return item ? located(error, item) : explainChunkSize(error, this.#outputs.length);
  }

  /** Uncounts the write, after a commit that failed. */
  takeBack(writeCountBefore: number): void {
    const { metrics } = this.run.context;
    const { pending } = this.run.setAside;
    const kept = pending.filter(({ phase }) => phase !== 'write');
    metrics.rejectCount -= pending.filter(({ phase, kind }) => phase === 'write' && kind === 'rejected').length;
    metrics.writeCount = writeCountBefore;
    pending.length = 0;
    for (const record of kept) pending.push(record);
  }

  #itemBlamedBy(error: Error): ChunkItem | undefined {
    if (this.#outputs.length === 1 && !isFatal(error)) return this.#items[0];
    const blamed = causeChain(error).find(({ item }) => item !== undefined && item !== null)?.item;
    return blamed === undefined ? undefined : this.#items[this.#outputs.indexOf(blamed)];
  }

  /** Gives the number of records that the call rejected. */
  #leave(): number {
    this.#isWriting = false;
    return this.run.setAside.pending.length - this.#mark;
  }

  /** Equal items are matched to their positions in order. */
  #positionOf(output: unknown): number | undefined {
    this.#positions ??= groupBy([...this.#outputs.keys()], (at) => this.#outputs[at]);
    return this.#positions.get(output)?.shift();
  }
}
