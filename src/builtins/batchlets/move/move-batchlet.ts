import { type ArtifactContext, type Batchlet, BatchRuntimeError, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../../files/file-errors.js';
import { filesOf } from '../../files/storage/files.js';
import { schemeOf } from '../../files/storage/paths.js';
import { BegunMove } from './begun-move.js';
import { findMoves } from './find-moves.js';
import { moveProperties, type MoveSettings } from './move-properties.js';
import { placeMoves } from './place-moves.js';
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
    const { source, target, keep, ifExists } = this.#settings;
    const files = filesOf(context);
    const begun = new BegunMove(this.#settings, context);
    const { wanted, isAtTarget } = await findMoves(this.#settings, files, context);
    if (wanted.length === 0) return this.#nothingToMove(isAtTarget, begun);
    const moves = await placeMoves(wanted, ifExists, files);
    if (!keep) await begun.note();
    const total = moves.reduce((sum, { file }) => sum + file.size, 0);
    let done = 0;
    for (const move of moves) {
      context.signal.throwIfAborted();
      const transfer = new Transfer(move, files, context, (bytes) => context.progress(done + bytes, total));
      await (keep ? transfer.copy() : transfer.move());
      done += move.file.size;
      context.progress(done, total);
    }
    context.log.info({ files: moves.length }, `${keep ? 'Copied' : 'Moved'} ${source} to ${target}`);
  }

  /** That is an error, unless an earlier attempt has moved it all. */
  async #nothingToMove(isAtTarget: boolean, begun: BegunMove): Promise<void> {
    const { source, target, allowEmpty } = this.#settings;
    if (allowEmpty) return;
    if (isAtTarget && (await begun.isNoted())) {
      return this.context.log.info(`An earlier attempt has moved ${source} to ${target}`);
    }
    const from = schemeOf(source) ? '' : ` from ${process.cwd()}`;
    const older = isAtTarget
      ? ` ${target} has such a file, but not from this job instance, so it may be an old one.`
      : '';
    const remedy = 'Correct the property "source", or set "allowEmpty" to true.';
    throw new FileError('FILE_NOT_FOUND', `No file matches ${source}${from}.${older} ${remedy}`);
  }
}
