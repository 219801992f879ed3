import type { LeftoverKind } from '../../../../artifacts/index.js';
import type { Staging } from '../note-staging.js';
import { folderOf } from '../paths.js';
import { locate, putBack, removeWhole, sftpError, statIfPresent } from './remote-paths.js';

/** The hidden file of one attempt at an output. */
export const leftoverPart: LeftoverKind<Staging> = {
  async remove({ details: { output, hidden } }) {
    const { session, remote } = await locate(output);
    const part = folderOf(remote) + hidden;
    try {
      // The attempt may have been cut off between moving the old file aside and renaming its own.
      if (await statIfPresent(session, part)) await putBack(session, asideOf(part), remote);
      await removeWhole(session, part);
      await removeWhole(session, asideOf(part));
    } catch (error) {
      throw sftpError(error, output, 'FILE_UNWRITABLE');
    }
  },
};

/** Where the attempt with this file puts the file that it replaces, if the server cannot rename over that. */
export function asideOf(part: string): string {
  return part.replace(/\.part$/, '.old.part');
}
