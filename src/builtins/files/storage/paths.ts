/**
 * The scheme of a path such as `s3://bucket/key`, in small letters. A local path has none, and one letter is a drive.
 * What `path.join` makes of such a path has its scheme still, so that it is refused and not written to the local disk.
 */
export function schemeOf(path: string): string | undefined {
  return /^\s*(?:\.\\)?([a-z][a-z\d+.-]+):[\\/]/i.exec(path)?.[1]?.toLowerCase();
}

/** A path that has a scheme, in its parts: `s3://bucket/in/a.csv` has the place `bucket` and the key `in/a.csv`. */
export function splitPath(path: string): { place: string; key: string } {
  const [, place = '', key = ''] = /^[^/]*\/\/([^/]*)\/?(.*)$/s.exec(path) ?? [];
  return { place, key };
}

/** The folder of a path, with its slash, or '' for the current one. */
export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

/** What follows the last slash. */
export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Whether a path is, or is within, a hidden `.NAME.part` or `.NAME.partial`, in which an output is being built. */
export function isUnfinished(path: string): boolean {
  return /(^|\/)\.[^/]*\.part(ial)?(\/|$)/.test(path);
}

/** The path with a slash at its end. */
export function asFolder(path: string): string {
  return path.endsWith('/') ? path : `${path}/`;
}

/** A local path of Windows with the slashes that all others have. */
export function withSlashes(path: string): string {
  return process.platform === 'win32' && !schemeOf(path) ? path.replaceAll('\\', '/') : path;
}
