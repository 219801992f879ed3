import { availableParallelism } from 'node:os';
import type { ArtifactContext } from '../../../artifacts/artifact-context.js';
import type { PartitionMapper, PartitionPlan } from '../../../artifacts/partition-artifacts.js';
import { detectLayout } from '../csv/csv-layout.js';
import { delimiterProperty, quotingProperties } from '../csv/dialect-properties.js';
import { encodingProperty } from '../encodings.js';
import { recordLengthProperty } from '../fixed-width/record-length.js';
import { fileChanged } from '../input/change-watch.js';
import { pathWithRange } from '../input/file-range.js';
import { framingKey } from '../input/framing.js';
import { InputFile } from '../input/input-file.js';
import { placeAfterLines, skipLinesProperty } from '../input/line-parser.js';
import { maxRecordBytesProperty, type Place } from '../input/record-parser.js';
import { measureFile, recordStartsAfter, type Walk } from '../input/walk-records.js';
import { recall, remember } from './remembered-plan.js';

/** Where a file was cut, and what it held at the time. */
interface Split {
  length: number;
  crc: number;
  starts: Place[];
  /** The key of the framing. Plans of version 0.1 lack it. */
  framing?: number;
}

/** Splits one file into ranges of whole records, of about the same size. */
export class FileRangeMapper implements PartitionMapper {
  constructor(private readonly context: ArtifactContext) {}

  async mapPartitions(): Promise<PartitionPlan> {
    const { property } = this.context;
    const file = await InputFile.open(property.string('path'), await encodingProperty(property));
    const { starts, length, crc, framing } = await this.#split(file).finally(() => file.close());
    const whole = { length, crc, stamp: file.version.stamp };
    return {
      partitions: starts.length,
      threads: property.integer('threads', 0),
      partitionProperties: starts.map(({ offset: start, line }, partition) => {
        const end = starts[partition + 1]?.offset ?? length;
        const path = pathWithRange(file.path, { start, end, line, size: file.diskSize, whole, framing });
        return { path, file: file.path, start: `${start}`, end: `${end}`, line: `${line}`, partition: `${partition}` };
      }),
    };
  }

  async #split(file: InputFile): Promise<Split> {
    const { property, step } = this.context;
    const partitions = property.integer('partitions', availableParallelism());
    if (partitions < 1 || partitions > 10_000) throw property.invalid('partitions', 'must be from 1 to 10000.');
    const { length, crc } = await measureFile(file);
    const earlier = recall<Split>(step, 'fileRangeMapper');
    if (earlier?.length === length && earlier.crc === crc) return earlier;
    if (earlier) throw fileChanged(file.path, 'since it was split into partitions');
    const offsets = Array.from({ length: partitions - 1 }, (_, index) => (length * (index + 1)) / partitions);
    const walk = this.#walk(file);
    const cuts = await recordStartsAfter(file, offsets, walk);
    if ((await file.currentVersion()).stamp !== file.version.stamp)
      throw fileChanged(file.path, 'while it was being split');
    const starts = [{ offset: 0, line: 1 }, ...cuts].filter((start, at, all) => start.offset !== all[at - 1]?.offset);
    const split = { length, crc, starts, framing: framingKey(walk.framing) };
    remember(step, 'fileRangeMapper', split);
    return split;
  }

  #walk(file: InputFile): Walk {
    const { property } = this.context;
    const maxRecordBytes = maxRecordBytesProperty(property);
    const skipLines = skipLinesProperty(property);
    const recordLength = recordLengthProperty(property);
    const usual = /\.(jsonl|ndjson|json)(\.gz)?$/i.test(file.path) ? 'lines' : 'csv';
    if (property.oneOf('format', ['csv', 'lines'], usual) === 'lines' || recordLength !== undefined) {
      const framing = { recordLength };
      return { from: placeAfterLines(file, skipLines ?? 0, framing), framing, maxRecordBytes };
    }
    const hints = { ...quotingProperties(property), delimiter: delimiterProperty(property), skipLines, names: [] };
    const { top, dialect } = detectLayout(file, hints);
    return { from: top, framing: { dialect }, maxRecordBytes };
  }
}
