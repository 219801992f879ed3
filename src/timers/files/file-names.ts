import type { FileSchedule } from '../../model/timers/file-schedule.js';
import { folderOf } from './file-source.js';

/** What clients add to a name while they upload, and the lock file of an open Office document. */
const unfinished =
  /\.(part|partial|filepart|crdownload|tmp|temp|writing|uploading|inprogress|_COPYING_)$|(^|\/)~\$[^/]*$/i;

/** The path of the marker that a file waits for. */
export function markerPathOf(path: string, marker: string): string {
  const folder = folderOf(path);
  const name = path.slice(folder.length);
  const stem = name.replace(/(?<=.)\.[^.]*$/, '');
  return folder + marker.replaceAll(/\{(name|stem)\}/g, (_, part) => (part === 'name' ? name : stem));
}

/** Tells which of the paths that match a schedule's glob can be arrivals: all but markers and unfinished uploads. */
export function arrivalFilter({ onFile, marker }: FileSchedule): (path: string) => boolean {
  const wantsUnfinished = unfinished.test(onFile);
  const escaped = marker?.replaceAll(/[.+^$()|[\]]/g, '\\$&');
  const shape = escaped?.replaceAll('{name}', '[^/]+').replaceAll('{stem}', marker === '{stem}' ? '[^/.]+' : '[^/]+');
  const markers = shape === undefined ? undefined : new RegExp(`(^|/)${shape}$`);
  return (path) => (wantsUnfinished || !unfinished.test(path)) && !markers?.test(path);
}
