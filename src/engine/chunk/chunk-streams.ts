import type { Checkpointed } from '../../artifacts/interfaces/step-artifacts.js';
import { deserialize, serialize } from '../../model/values/serialization.js';
import { toError } from '../../model/errors/stored-error.js';
import type { Checkpoint } from '../../repository/executions/step-executions.js';
import type { StepRun } from '../step/step-run.js';
import type { ChunkArtifacts } from './chunk-items.js';

export type Stream = 'reader' | 'writer';

/** Opens and closes a step's reader and writer, and takes their checkpoints. */
export class ChunkStreams {
  readonly #opened = new Set<Stream>();

  constructor(
    private readonly run: StepRun,
    private readonly artifacts: Pick<ChunkArtifacts, Stream>,
  ) {}

  /** Each gets a copy of its own, so that changing it cannot change what a later rollback goes back to. */
  async open(checkpoint: Checkpoint, order: readonly Stream[]): Promise<void> {
    for (const stream of order) {
      this.#opened.add(stream);
      await this.#artifact(stream).open?.(deserialize(checkpoint[`${stream}Checkpoint`]));
    }
  }

  /** Closes those whose `open` was called, even if it threw. One's error does not leave the other open. */
  async close(onError: (error: Error) => void, order: readonly Stream[] = ['writer', 'reader']): Promise<void> {
    for (const stream of order) {
      try {
        if (this.#opened.delete(stream)) await this.#artifact(stream).close?.();
      } catch (error) {
        onError(toError(error));
      }
    }
  }

  async reopenWriter(checkpoint: Checkpoint): Promise<void> {
    await this.artifacts.writer.close?.();
    await this.open(checkpoint, ['writer']);
  }

  async checkpointOf(stream: Stream): Promise<string | null> {
    const info = await this.#artifact(stream).checkpointInfo?.();
    return serialize(info, `The checkpoint of the ${stream} of step "${this.run.step.id}"`);
  }

  #artifact(stream: Stream): Checkpointed<unknown> {
    return this.artifacts[stream];
  }
}
