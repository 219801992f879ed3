import type { ElementReader } from './element-reader.js';
import type { ArtifactRef, Chunk, ExceptionClasses, StepSettings } from '../job.js';
import { oneOf, wholeNumber } from './value-types.js';

/** Reads a `<chunk>`. A commit waits for all concurrent calls, so the default size grows with `itemConcurrency`. */
export function readChunk(chunk: ElementReader, { itemConcurrency = 1 }: StepSettings): Chunk {
  const checkpointAlgorithm = readCheckpointAlgorithm(chunk);
  // The custom policy ignores item-count and time-limit, so they cannot be wrong under it.
  const byItems = checkpointAlgorithm === undefined ? chunk : undefined;
  const missing: ArtifactRef = { ref: '', line: chunk.line, properties: {} };
  return {
    reader: chunk.child('reader')?.artifact() ?? missing,
    processor: chunk.child('processor')?.artifact(),
    writer: chunk.child('writer')?.artifact() ?? missing,
    checkpointAlgorithm,
    itemCount: byItems?.typed('item-count', wholeNumber(1)) ?? 10 * itemConcurrency,
    timeLimit: byItems?.typed('time-limit', wholeNumber(0)) ?? 0,
    skipLimit: chunk.typed('skip-limit', wholeNumber(0)) ?? Infinity,
    retryLimit: chunk.typed('retry-limit', wholeNumber(0)) ?? Infinity,
    skippable: readExceptionClasses(chunk.child('skippable-exception-classes')),
    retryable: readExceptionClasses(chunk.child('retryable-exception-classes')),
    noRollback: readExceptionClasses(chunk.child('no-rollback-exception-classes')),
  };
}

function readCheckpointAlgorithm(chunk: ElementReader): ArtifactRef | undefined {
  const { findings } = chunk.reading;
  const algorithm = chunk.child('checkpoint-algorithm');
  if (chunk.typed('checkpoint-policy', oneOf('item', 'custom')) === 'custom') {
    if (algorithm !== undefined) return algorithm.artifact();
    const message = 'checkpoint-policy "custom" needs an algorithm. Add <checkpoint-algorithm ref="…"/> to the chunk.';
    findings.refuse(chunk.line, 'JSL_MISSING_ELEMENT', message, '8.2.1');
  } else if (algorithm !== undefined && !chunk.value('checkpoint-policy')?.deferred) {
    const message = '<checkpoint-algorithm> is ignored. Set checkpoint-policy="custom" on the chunk to use it.';
    findings.warn(algorithm.line, 'JSL_IGNORED', message, '8.2.1.5');
  }
  return undefined;
}

function readExceptionClasses(filter: ElementReader | undefined): ExceptionClasses {
  const classes = (name: string): string[] =>
    filter?.children(name).flatMap((entry) => entry.name('class')?.text || []) ?? [];
  return { include: classes('include'), exclude: classes('exclude') };
}
