import { crc32 } from 'node:zlib';
import type { TypedProperties } from '../../../artifacts/index.js';
import { columnNamed } from '../column-names.js';
import type { FileError } from '../file-errors.js';
import type { Framing } from '../input/framing.js';
import type { ParserInput } from '../input/record-parser.js';
import { compareWithTrailer, countIn, warnIfLikeRecord } from './compare-trailer.js';
import { findTrailer, trailerMissing, type FoundTrailer } from './find-trailer.js';
import { tallyRecords, type TalliedFormat } from './tally-records.js';
import { trailerRulesOf, type TrailerRules, type TrailerSettings } from './trailer-properties.js';

/**
 * Proves a file whole before its first record is read, so that nothing is loaded from one that is not. The proof is a
 * pass of its own over the whole file: it needs no running totals in a checkpoint, and no word between partitions.
 * Each partition pays for it.
 */
export class Trailer {
  readonly #rules: TrailerRules;
  readonly #property: TypedProperties;
  /** Under this name a file's `checked` has the offset of a trailer that has been proven by these rules. */
  readonly #check: string;
  /** Kept for as long as the file is the same, since a reader is opened again after each rollback. */
  #known: { stamp: number; found: FoundTrailer; proven: boolean } | undefined;

  private constructor(rules: TrailerRules, property: TypedProperties) {
    this.#rules = rules;
    this.#property = property;
    this.#check = `trailer ${crc32(JSON.stringify(rules))}`;
  }

  /** Undefined when the properties say of no trailer. */
  static from(settings: TrailerSettings, property: TypedProperties): Trailer | undefined {
    const rules = trailerRulesOf(settings, property);
    return rules && new Trailer(rules, property);
  }

  get lines(): number {
    return this.#rules.lines;
  }

  /** The columns that are summed, as the property writes them. */
  get summedColumns(): string[] {
    return this.#rules.sums.map(({ column }) => column);
  }

  /** Finds the trailer, and makes the file's records end before it. */
  async setApart(input: ParserInput<unknown>, framing: Framing): Promise<void> {
    const provenAt = input.file.checked[this.#check];
    if (provenAt !== undefined) return input.file.endRecordsAt(provenAt);
    const { stamp } = input.file.version;
    if (this.#known?.stamp !== stamp) {
      this.#known = { stamp, found: await findTrailer(input, this.#rules.lines, framing), proven: false };
    }
    if (this.#known.found.whole) input.watch.pin(this.#known.found.whole);
    input.file.endRecordsAt(this.#known.found.start.offset);
  }

  /** Holds the records against the trailer that `setApart` found. */
  async prove(input: ParserInput<unknown>, format: TalliedFormat): Promise<void> {
    if (input.file.checked[this.#check] !== undefined) return;
    await this.#compare(input, format);
    input.file.checked[this.#check] = this.#known!.found.start.offset;
  }

  async #compare(input: ParserInput<unknown>, format: TalliedFormat): Promise<void> {
    const known = this.#known!;
    const { count, sums } = this.#rules;
    if (known.proven) return;
    if (!count && sums.length === 0)
      return warnIfLikeRecord(known.found.lines[0]!, known.found.above?.text, input.warn);
    const { path } = input.file;
    const columns = sums.map(({ column }) =>
      format.columns.length === 0 ? -1 : columnNamed(this.#property, 'trailerSum', column, format.columns),
    );
    const tally = await tallyRecords(input, format, known.found.start.offset, columns);
    compareWithTrailer(this.#rules, this.#property, {
      path,
      lines: known.found.lines,
      above: known.found.above,
      filledLines: known.found.filledLines,
      tally,
      recordTypes: format.recordTypes,
      countAt: ({ text }, field) => countIn(format.fieldOf(text, field)?.trim() ?? ''),
      amountAt: ({ text }, field) => format.numbers.normalise(format.fieldOf(text, field)?.trim() ?? ''),
    });
    known.proven = true;
  }

  /** The error for a file in which the trailer would be the header. */
  missing(path: string): FileError {
    return trailerMissing(path, this.#rules.lines);
  }
}
