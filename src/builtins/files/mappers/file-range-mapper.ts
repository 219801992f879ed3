import { availableParallelism } from 'node:os';
import {
  type ArtifactContext,
  declareProperties,
  type PartitionMapper,
  type PartitionPlan,
} from '../../../artifacts/index.js';
import { detectLayout } from '../csv/csv-layout.js';
import { dialectProperties, quotingOf } from '../csv/dialect-properties.js';
import { recordLengthProperties } from '../fixed-width/record-length.js';
import { pathWithRange } from '../input/file-range.js';
import { framingKey } from '../input/framing.js';
import { InputFile } from '../input/input-file.js';
import { placeAfterLines } from '../input/line-parser.js';
import { inputProperties } from '../input/reader-properties.js';
import type { Place } from '../input/record-parser.js';
import { measureFile, recordStartsAfter, type Walk } from '../input/walk-records.js';
import { filesOf } from '../storage/files.js';
import { fileChanged } from '../storage/storage-errors.js';
import { recall, remember } from './remembered-plan.js';
import { threadsProperties } from './threads-property.js';

/** Where a file was cut, and what it held at the time. */
interface Split {
  length: number;
  crc: number;
  starts: Place[];
  /** The key of the framing. Plans of version 0.1 lack it. */
  framing?: number;
  /** The storage's version of the file, where that proves its bytes. */
  proof?: string;
}

const fileRangeMapperProperties = declareProperties({
  ...inputProperties,
  partitions: {
    type: 'integer',
    min: 1,
    max: 10_000,
    whenAbsent: 'the number of cores',
    meaning: 'How many ranges to make. A small file may get fewer.',
  },
  ...threadsProperties,
  format: {
    type: ['csv', 'lines'],
    whenAbsent: '`lines` for `.jsonl`, `.ndjson` and `.json`, or else `csv`',
    meaning: '`csv`, or `lines` for JSON Lines and fixed width.',
  },
  skipLines: { type: 'integer', min: 0, whenAbsent: 'detected', meaning: "The same as the reader's." },
  ...dialectProperties,
  ...recordLengthProperties,
});

/** Splits one file into ranges of whole records, of about the same size. */
export class FileRangeMapper implements PartitionMapper {
  static readonly declaredProperties = fileRangeMapperProperties;
  readonly #settings;

  constructor(private readonly context: ArtifactContext) {
    this.#settings = context.property.read(fileRangeMapperProperties);
  }

  async mapPartitions(): Promise<PartitionPlan> {
    const file = await InputFile.open(this.#settings.path, this.#settings.encoding, filesOf(this.context));
    const { starts, length, crc, framing } = await this.#split(file).finally(() => file.close());
    const whole = { length, crc, stamp: file.version.stamp };
    return {
      partitions: starts.length,
      threads: this.#settings.threads ?? 0,
      partitionProperties: starts.map(({ offset: start, line }, partition) => {
        const end = starts[partition + 1]?.offset ?? length;
        const path = pathWithRange(file.path, { start, end, line, size: file.diskSize, whole, framing });
        return { path, file: file.path, start: `${start}`, end: `${end}`, line: `${line}`, partition: `${partition}` };
      }),
    };
  }

  async #split(file: InputFile): Promise<Split> {
    const { step } = this.context;
    const { partitions = availableParallelism() } = this.#settings;
    const proof = file.source.held?.isProof ? file.source.held.version : undefined;
    const earlier = recall<Split>(step, 'fileRangeMapper');
    if (proof !== undefined && earlier?.proof === proof) return earlier;
    const { length, crc } = await measureFile(file);
    if (earlier?.length === length && earlier.crc === crc) return earlier;
    if (earlier) throw fileChanged(file.path, 'since it was split into partitions');
    const offsets = Array.from({ length: partitions - 1 }, (_, index) => (length * (index + 1)) / partitions);
    const walk = this.#walk(file);
    const cuts = await recordStartsAfter(file, offsets, walk);
    if (file.source.currentVersion().stamp !== file.version.stamp)
      throw fileChanged(file.path, 'while it was being split');
    const starts = [{ offset: 0, line: 1 }, ...cuts].filter((start, at, all) => start.offset !== all[at - 1]?.offset);
    const split = { length, crc, starts, framing: framingKey(walk.framing), ...(proof !== undefined && { proof }) };
    remember(step, 'fileRangeMapper', split);
    return split;
  }

  #walk(file: InputFile): Walk {
    const { format, delimiter, skipLines, recordLength, maxRecordBytes } = this.#settings;
    const usual = /\.(jsonl|ndjson|json)(\.gz)?$/i.test(file.path) ? 'lines' : 'csv';
    if ((format ?? usual) === 'lines' || recordLength !== undefined) {
      const framing = { recordLength };
      return { from: placeAfterLines(file, skipLines ?? 0, framing), framing, maxRecordBytes };
    }
    const hints = { ...quotingOf(this.context.property), delimiter, skipLines, names: [] };
    const { top, dialect } = detectLayout(file, hints);
    return { from: top, framing: { dialect }, maxRecordBytes };
  }
}
