import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';

// What is thrown through the chunk loop to end a chunk without a commit, though the step has not failed.

/** The chunk is to be rolled back and replayed. */
export class RollbackForRetry extends Error {
  constructor(readonly reason: Error) {
    super('the chunk is to be retried');
  }
}

/** The step is to end, and has cut the chunk short. Whoever goes on does it from its start. */
export class ChunkAbandoned extends Error {
  constructor() {
    super('the chunk was cut short');
  }
}

/** Calls that overlapped have got in each other's way. The chunk is to be read and processed again, without overlap. */
export class RedoInOrder extends BatchRuntimeError {
  constructor(readonly reason: string) {
    super(
      'CHUNK_REDONE',
      `A chunk has to be read and processed again, one call at a time, because ${reason}. ` +
        'Its writes are rolled back first, so a cache outside the processor object must not hold rows that it wrote.',
    );
    // An artifact may keep this error and throw it for another item, which must not be skipped for it.
    fatal(this);
  }
}

/** Ends a call whose chunk is already ending for another reason. */
export class CallDropped extends Error {}
