import type { Awaitable } from './step-artifacts.js';

/** Runs around a job. */
export interface JobListener {
  beforeJob?(): Awaitable<void>;
  afterJob?(): Awaitable<void>;
}

/** Runs around a step. */
export interface StepListener {
  beforeStep?(): Awaitable<void>;
  afterStep?(): Awaitable<void>;
}

/** Runs around each chunk, inside its transaction. */
export interface ChunkListener {
  beforeChunk?(): Awaitable<void>;
  onError?(error: Error): Awaitable<void>;
  afterChunk?(): Awaitable<void>;
}

/** Runs around each read. `afterRead` gets null at the end of the input. */
export interface ItemReadListener<Item = unknown> {
  beforeRead?(): Awaitable<void>;
  afterRead?(item: Item | null): Awaitable<void>;
  onReadError?(error: Error): Awaitable<void>;
}

/** Runs around the processing of each item. */
export interface ItemProcessListener<Input = unknown, Output = unknown> {
  beforeProcess?(item: Input): Awaitable<void>;
  afterProcess?(item: Input, result: Output | null): Awaitable<void>;
  onProcessError?(item: Input, error: Error): Awaitable<void>;
}

/** Runs around each write. */
export interface ItemWriteListener<Item = unknown> {
  beforeWrite?(items: Item[]): Awaitable<void>;
  afterWrite?(items: Item[]): Awaitable<void>;
  onWriteError?(items: Item[], error: Error): Awaitable<void>;
}

/** Hears of a reader's error that is skipped. */
export interface SkipReadListener {
  onSkipReadItem?(error: Error): Awaitable<void>;
}

/** Hears of a processor's error that is skipped. */
export interface SkipProcessListener<Item = unknown> {
  onSkipProcessItem?(item: Item, error: Error): Awaitable<void>;
}

/** Hears of a writer's error that is skipped. */
export interface SkipWriteListener<Item = unknown> {
  onSkipWriteItem?(items: Item[], error: Error): Awaitable<void>;
}

/** Hears of a reader's error that is retried. */
export interface RetryReadListener {
  onRetryReadException?(error: Error): Awaitable<void>;
}

/** Hears of a processor's error that is retried. */
export interface RetryProcessListener<Item = unknown> {
  onRetryProcessException?(item: Item, error: Error): Awaitable<void>;
}

/** Hears of a writer's error that is retried. */
export interface RetryWriteListener<Item = unknown> {
  onRetryWriteException?(items: Item[], error: Error): Awaitable<void>;
}
