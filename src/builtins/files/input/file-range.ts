import { fileChanged } from '../storage/storage-errors.js';
import type { ChangeWatch } from './change-watch.js';
import { framingKey } from './framing.js';
import type { InputFile } from './input-file.js';
import type { Place } from './record-parser.js';
import { measureFile, recordStartsAfter, type Walk } from './walk-records.js';

/** Whole records of a file, from the offset `start` up to `end`. */
export interface FileRange {
  readonly start: number;
  readonly end: number;
  /** The line at `start`. */
  readonly line: number;
  /** The size of the file on disk when it was split. */
  readonly size: number;
  /** The fingerprint and the stamp of the whole file at that time. Ranges of version 0.1 have neither. */
  readonly whole?: { readonly length: number; readonly crc: number; readonly stamp: number };
  /** The key of the framing by which it was cut. */
  readonly framing?: number;
}

const rangeSyntax = /#bytes=(\d+)-(\d+);line=(\d+);size=(\d+)(?:;whole=(\d+)-(\d+)-(\d+))?(?:;framing=(\d+))?$/;

/** A range travels inside the path, so that a job cannot pass on the one and forget the other. */
export function pathWithRange(path: string, { start, end, line, size, whole, framing }: FileRange): string {
  const parts = [`bytes=${start}-${end}`, `line=${line}`, `size=${size}`];
  if (whole) parts.push(`whole=${whole.length}-${whole.crc}-${whole.stamp}`);
  if (framing !== undefined) parts.push(`framing=${framing}`);
  return `${path}#${parts.join(';')}`;
}

/** The reverse of `pathWithRange`. A plain path has no range. */
export function splitRange(written: string): { path: string; range?: FileRange } {
  const match = rangeSyntax.exec(written);
  if (!match) return { path: written };
  const number = (group: number): number => Number(match[group]);
  const range = {
    start: number(1),
    end: number(2),
    line: number(3),
    size: number(4),
    whole: match[5] === undefined ? undefined : { length: number(5), crc: number(6), stamp: number(7) },
    framing: match[8] === undefined ? undefined : number(8),
  };
  return { path: written.slice(0, match.index), range };
}

/** Each partition opens the file for itself, and must find the one that was split. */
export async function holdToSplit(file: InputFile, { size, whole }: FileRange, watch: ChangeWatch): Promise<void> {
  const changed = (): Error => fileChanged(file.path, 'since it was split into partitions');
  if (size !== file.diskSize) throw changed();
  if (!whole) return;
  watch.pin(whole);
  if (whole.stamp === file.version.stamp) return;
  const { length, crc } = await measureFile(file);
  if (length !== whole.length || crc !== whole.crc) throw changed();
}

/**
 * The bounds of a range by the reader's own framing. Where the mapper had another, a cut may be inside a record, and
 * the partitions on both sides of it move it on to the same record start.
 */
export async function boundsOf(file: InputFile, range: FileRange, walk: Walk): Promise<{ start: Place; end: number }> {
  // Any cut at a line end suits plain lines, whose key is 0.
  const key = framingKey(walk.framing);
  if (range.framing === undefined || range.framing === key || key === 0) {
    return { start: { offset: range.start, line: range.line }, end: range.end };
  }
  const [start, end] = await recordStartsAfter(file, [range.start, range.end], walk);
  if (!start) return { start: { offset: range.end, line: range.line }, end: range.end };
  return { start: range.start === 0 ? { offset: 0, line: 1 } : start, end: end?.offset ?? range.whole!.length };
}
