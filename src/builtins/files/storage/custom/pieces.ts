import { codeOf } from '../../../../artifacts/index.js';
import { folderOf, nameOf } from '../paths.js';
import type { Storage, StoredFile, Written } from '../storage.js';

/** The kind of leftover whose details are a `Pieces`. */
export const piecesKind = 'pieces';

/** The hidden files that one partition stages for one output. */
export interface Pieces {
  /** How their paths start. */
  readonly prefix: string;
}

/** A piece is named by the output's length and checksum before and after it, so a checkpoint needs no list of them. */
export function pieceName(attempt: string, before: Written, after: Written): string {
  return `${attempt}.${keyOf(before)}.${keyOf(after)}.part`;
}

export async function listPieces(storage: Pick<Storage, 'list'>, prefix: string): Promise<StoredFile[]> {
  const pieces: StoredFile[] = [];
  try {
    for await (const entry of storage.list(folderOf(prefix), { startsWith: nameOf(prefix) })) {
      if ('path' in entry && entry.path.startsWith(prefix) && entry.path.endsWith('.part')) pieces.push(entry);
    }
  } catch (error) {
    if (codeOf(error) !== 'FILE_NOT_FOUND') throw error;
  }
  return pieces;
}

export async function removePieces(storage: Pick<Storage, 'list' | 'remove'>, prefix: string): Promise<void> {
  for (const piece of await listPieces(storage, prefix)) await storage.remove(piece);
}

/** The pieces that make up what was written, in order. Of equal ones the last counts. Undefined when one is missing. */
export function chainOf(pieces: readonly StoredFile[], written: Written): StoredFile[] | undefined {
  const byEnd = new Map(
    pieces.map((file) => {
      const [before = '', after] = file.path.split('.').slice(-3);
      return [after, { file, before }];
    }),
  );
  const chain: StoredFile[] = [];
  for (let end = keyOf(written); end !== keyOf({ length: 0, crc: 0 });) {
    const piece = byEnd.get(end);
    if (!piece) return undefined;
    byEnd.delete(end);
    chain.push(piece.file);
    end = piece.before;
  }
  return chain.reverse();
}

function keyOf({ length, crc }: Written): string {
  return `${length}-${crc.toString(16)}`;
}
