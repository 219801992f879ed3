import { resolve, sep } from 'node:path';
import type { ArtifactContext } from '../../../artifacts/index.js';
import { FileError } from '../../files/file-errors.js';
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

type Context = Pick<ArtifactContext, 'property' | 'warn'>;

/** What is still to be moved. Nothing is an error, unless an earlier run may have moved it all. */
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
  if (arrived || !hasWildcard(source)) return nothingToMove(settings, Boolean(arrived), context);

  if (!isFolder && (/.\.[a-z]\w*$/i.test(nameOf(target)) || (await files.stat(target)))) {
    const problem = `looks like a file, but "source" is a glob. For a folder, write ${target}/.`;
    throw context.property.invalid('target', problem);
  }
  const into = asFolder(target);
  const { folder, files: matches } = await files.find(source);
  // With the target below the source, `**` also finds what has been moved.
  const isBelow = whole(into) !== whole(folder) && whole(into).startsWith(whole(folder));
  const moves = matches
    .filter(({ path }) => !isBelow || !whole(path).startsWith(whole(into)))
    .map((match) => checked({ file: match, target: into + match.path.slice(folder.length) }, context));
  if (moves.length > 0 || settings.allowEmpty) return moves;
  const earlier = await files.findBelow(into, source.slice(folder.length));
  return nothingToMove(settings, earlier.length > 0, context);
}

function checked(move: WantedMove, { property }: Context): WantedMove {
  if (whole(move.file.path) !== whole(move.target)) return move;
  throw property.invalid('target', `is where ${move.file.path} already is. Give another place.`);
}

function nothingToMove({ source, target, keep, allowEmpty }: MoveSettings, isAtTarget: boolean, { warn }: Context): [] {
  if (allowEmpty) return [];
  if (isAtTarget && !keep) {
    const finding = `No file matches ${source}, but ${target} has such a file, so it counts as moved before.`;
    warn('ALREADY_MOVED', `${finding} If a new one was due, check why it has not come.`);
    return [];
  }
  const from = schemeOf(source) ? '' : ` from ${process.cwd()}`;
  const remedy = 'Correct the property "source", or set "allowEmpty" to true.';
  throw new FileError('FILE_NOT_FOUND', `No file matches ${source}${from}. ${remedy}`);
}

/** A path in a form that can be compared. A folder keeps its last slash. */
function whole(path: string): string {
  if (schemeOf(path)) return path;
  const resolved = resolve(path).replaceAll(sep, '/');
  return path === '' || path.endsWith('/') ? asFolder(resolved) : resolved;
}
