/** Whole records of a file, from the offset `start` up to `end`. */
export interface FileRange {
  readonly start: number;
  readonly end: number;
  /** The line at `start`. */
  readonly line: number;
  /** The size of the file on disk when it was split. */
  readonly size: number;
}

/** A range travels inside the path, so that a job cannot pass on the one and forget the other. */
export function pathWithRange(path: string, { start, end, line, size }: FileRange): string {
  return `${path}#bytes=${start}-${end};line=${line};size=${size}`;
}

/** The reverse of `pathWithRange`. A plain path has no range. */
export function splitRange(written: string): { path: string; range?: FileRange } {
  const match = /#bytes=(\d+)-(\d+);line=(\d+);size=(\d+)$/.exec(written);
  if (!match) return { path: written };
  const [start, end, line, size] = match.slice(1).map(Number) as [number, number, number, number];
  return { path: written.slice(0, match.index), range: { start, end, line, size } };
}
