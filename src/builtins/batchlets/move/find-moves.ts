import { resolve, sep } from 'node:path';
import type { ArtifactContext } from '../../../artifacts/index.js';
import type { Files } from '../../files/storage/files.js';
import { hasWildcard } from '../../files/storage/match-glob.js';
import { asFolder, nameOf, schemeOf, withSlashes } from '../../files/storage/paths.js';
import type { StoredFile } from '../../files/storage/storage.js';
import type { MoveSettings } from './move-properties.js';

/** A file, and the path that it is to get. */
export interface WantedMove {
  readonly file: StoredFile;
  readonly target: string;
}

type Context = Pick<ArtifactContext, 'property'>;

/** What is still to be moved. */
export async function findMoves(settings: MoveSettings, files: Files, context: Context): Promise<WantedMove[]> {
  const source = withSlashes(settings.source);
  const target = withSlashes(settings.target);
  const isFolder = target.endsWith('/') || (await files.isFolder(target));
  const single = isFolder ? asFolder(target) + nameOf(source) : target;
  const file = source.endsWith('/') ? undefined : await files.stat(source);
  if (file) return [checked({ file: files.asArrived(file), target: single }, context)];
  if (!hasWildcard(source) && (source.endsWith('/') || (await files.isFolder(source)))) {
    throw context.property.invalid('source', `is a folder. For the files in it, write ${asFolder(source)}*.`);
  }
  // `report [1].csv` must not become a glob because it has been moved.
  const arrived = (isFolder || !/[*?]/.test(source)) && !source.endsWith('/') && (await files.stat(single));
  if (arrived || !hasWildcard(source) || files.hasArrived(source)) return [];

  if (!isFolder && (/.\.[a-z]\w*$/i.test(nameOf(target)) || (await files.stat(target)))) {
    const problem = `looks like a file, but "source" is a glob. For a folder, write ${target}/.`;
    throw context.property.invalid('target', problem);
  }
  const into = asFolder(target);
  const { folder, files: matches } = await files.find(source);
  // With the target below the source, `**` also finds what has been moved.
  const isBelow = whole(into) !== whole(folder) && whole(into).startsWith(whole(folder));
  return matches
    .filter(({ path }) => !isBelow || !whole(path).startsWith(whole(into)))
    .map((match) => checked({ file: match, target: into + match.path.slice(folder.length) }, context));
}

function checked(move: WantedMove, { property }: Context): WantedMove {
  if (whole(move.file.path) !== whole(move.target)) return move;
  throw property.invalid('target', `is where ${move.file.path} already is. Give another place.`);
}

/** A path in a form that can be compared. A folder keeps its last slash. */
function whole(path: string): string {
  if (schemeOf(path)) return path;
  const resolved = resolve(path).replaceAll(sep, '/');
  return path === '' || path.endsWith('/') ? asFolder(resolved) : resolved;
}
