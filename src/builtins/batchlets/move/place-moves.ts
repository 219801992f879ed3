import { createHash } from 'node:crypto';
import { FileError } from '../../files/file-errors.js';
import type { Files } from '../../files/storage/files.js';
import type { StoredFile } from '../../files/storage/storage.js';
import type { WantedMove } from './find-moves.js';
import type { MoveSettings } from './move-properties.js';

/** A move whose target may be written. */
export interface Move extends WantedMove {
  /** What is at the target now. */
  readonly existing: StoredFile | undefined;
  /** Whether that has the same bytes, as after a kill between the copy and the removal. */
  readonly isTwin: boolean;
}

/** Settles every target before any file is touched, so that a refusal leaves all as it was. */
export async function placeMoves(
  wanted: readonly WantedMove[],
  ifExists: MoveSettings['ifExists'],
  files: Files,
): Promise<Move[]> {
  const taken = new Set(wanted.map(({ target }) => target));
  const place = async ({ file, target: first }: WantedMove): Promise<Move> => {
    for (let number = 1; ; number++) {
      const target = number === 1 ? first : numbered(first, number);
      if (number > 1 && taken.has(target)) continue;
      const existing = await files.stat(target);
      const isTwin = existing !== undefined && (await haveSameBytes(file, existing, files));
      if (!existing || isTwin || ifExists === 'replace') return { file, target, existing, isTwin };
      if (ifExists === 'keepBoth') continue;
      const remedy = 'Remove it, give another target, or set the property "ifExists" to replace or keepBoth.';
      throw new FileError('TARGET_EXISTS', `${target} exists, and differs from ${file.path}. ${remedy}`);
    }
  };
  const moves: Move[] = [];
  for (const move of wanted) {
    files.options.signal?.throwIfAborted();
    moves.push(await place(move));
    taken.add(moves.at(-1)!.target);
  }
  return moves;
}

/** The number goes before the extension, by which readers and writers know a format. */
function numbered(path: string, number: number): string {
  return path.replace(/(?<=[^/])(\.[^./]+(\.gz)?)?$/i, `.${number}$1`);
}

async function haveSameBytes(one: StoredFile, other: StoredFile, files: Files): Promise<boolean> {
  const digestOf = async (file: StoredFile): Promise<string> => {
    const hash = createHash('sha256');
    for await (const piece of files.read(file)) {
      files.options.signal?.throwIfAborted();
      hash.update(piece);
    }
    return hash.digest('hex');
  };
  return one.size === other.size && (await digestOf(one)) === (await digestOf(other));
}
