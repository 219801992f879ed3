import type { LeftoverKind } from '../../../../artifacts/index.js';
import type { Staging } from '../note-staging.js';
import { folderOf, splitPath } from '../paths.js';
import { Bucket } from './bucket.js';
import { s3Error } from './s3-errors.js';

/** The staged pieces of an object, and its unfinished uploads. */
export const leftoverPieces: LeftoverKind<Staging> = {
  async remove({ details: { output, hidden } }) {
    const { key } = splitPath(output);
    const folder = `${folderOf(key)}${hidden}/`;
    try {
      const bucket = await Bucket.of(output);
      // An attempt's marker outlasts its uploads, so an empty folder has none.
      if ((await bucket.keys(folder).next()).done) return;
      await abortUploadsFor(bucket, key, folder);
      await bucket.removeAll(folder);
    } catch (error) {
      throw s3Error(error, output, 'FILE_UNWRITABLE');
    }
  },
};

/** Another run that is just then publishing the same key begins its upload again. */
export async function abortUploadsFor(bucket: Bucket, key: string, folder: string): Promise<void> {
  await bucket.abortUploads(key, (found) => found === key);
  await bucket.abortUploads(folder);
}
