import type { LeftoverKind } from '../../../../artifacts/index.js';
import { type StorageAccess, storageOf } from '../registry.js';
import { type Pieces, removePieces } from './pieces.js';

/** Removes the pieces of an output that was never published. */
export function leftoverPieces({ storages }: StorageAccess): LeftoverKind<Pieces> {
  return {
    async remove({ details: { prefix } }) {
      await removePieces(await storageOf(prefix, { storages }), prefix);
    },
  };
}
