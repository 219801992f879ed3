import { type ArtifactContext, type Batchlet, BatchRuntimeError, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../../files/file-errors.js';
import { type Files, filesOf } from '../../files/storage/files.js';
import { schemeOf } from '../../files/storage/paths.js';
import { findMoves } from './find-moves.js';
import { moveProperties, type MoveSettings } from './move-properties.js';
import { MoveRecord } from './move-record.js';
import { type Move, placeMoves } from './place-moves.js';
import { Transfer } from './transfer.js';

/** Moves or copies files between any two places. What is in those places says what is left to do. */
export class MoveBatchlet implements Batchlet {
  static readonly declaredProperties = moveProperties;
  readonly #settings: MoveSettings;

  constructor(private readonly context: ArtifactContext) {
    this.#settings = context.property.read(moveProperties);
  }

  async process(): Promise<void> {
    const { source, target, keep } = this.#settings;
    try {
      await this.#moveAll();
    } catch (cause) {
      if (this.context.signal.aborted) return;
      if (cause instanceof BatchRuntimeError) throw cause;
      const problem = `${source} could not be ${keep ? 'copied' : 'moved'} to ${target}: ${messageOf(cause)}`;
      throw new FileError('MOVE_FAILED', `${problem}. No file is lost. Put that right, then restart.`, { cause });
    }
  }

  async #moveAll(): Promise<void> {
    const { context } = this;
    const { source, target, keep, ifExists, allowEmpty } = this.#settings;
    const files = filesOf(context);
    const record = new MoveRecord(this.#settings, context);
    const moves = await placeMoves(await findMoves(this.#settings, files, context), ifExists, files);
    if (moves.length > 0) {
      if (!keep) await record.begin(moves.at(-1)!);
      await this.#transfer(moves, files);
      context.log.info({ files: moves.length }, `${keep ? 'Copied' : 'Moved'} ${source} to ${target}`);
    } else if (allowEmpty) {
      return;
    } else if (await record.isDone(files)) {
      context.log.info(`An earlier attempt has moved ${source} to ${target}`);
    } else {
      const from = schemeOf(source) ? '' : ` from ${process.cwd()}`;
      const remedy = 'Correct the property "source", or set "allowEmpty" to true.';
      throw new FileError('FILE_NOT_FOUND', `No file matches ${source}${from}. ${remedy}`);
    }
    if (!keep) record.end();
  }

  async #transfer(moves: readonly Move[], files: Files): Promise<void> {
    const { context } = this;
    const total = moves.reduce((sum, { file }) => sum + file.size, 0);
    let done = 0;
    for (const move of moves) {
      context.signal.throwIfAborted();
      const transfer = new Transfer(move, files, context, (bytes) => context.progress(done + bytes, total));
      await (this.#settings.keep ? transfer.copy() : transfer.move());
      done += move.file.size;
      context.progress(done, total);
    }
  }
}
