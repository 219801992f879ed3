import { availableParallelism } from 'node:os';
import type { ArtifactContext } from '../../../artifacts/artifact-context.js';
import type { PartitionMapper, PartitionPlan } from '../../../artifacts/partition-artifacts.js';
import { detectLayout } from '../csv/csv-layout.js';
import { delimiterProperty } from '../csv/delimiter-property.js';
import { encodingProperty } from '../encodings.js';
import { FileError } from '../file-errors.js';
import { pathWithRange } from '../input/file-range.js';
import { InputFile } from '../input/input-file.js';
import { placeAfterLines, skipLinesProperty } from '../input/line-parser.js';
import { maxRecordBytesProperty, type Place } from '../input/record-parser.js';
import { recall, remember } from './remembered-plan.js';
import { measureFile, recordStartsAfter, type Framing } from './split-file.js';

/** Where a file was cut, and what it held at the time. */
interface Split {
  length: number;
  crc: number;
  starts: Place[];
}

/** Splits one file into ranges of whole records, of about the same size. */
export class FileRangeMapper implements PartitionMapper {
  constructor(private readonly context: ArtifactContext) {}

  async mapPartitions(): Promise<PartitionPlan> {
    const { property } = this.context;
    const file = await InputFile.open(property.string('path'), await encodingProperty(property));
    const { starts, length } = await this.#split(file).finally(() => file.close());
    return {
      partitions: starts.length,
      threads: property.integer('threads', 0),
      partitionProperties: starts.map(({ offset: start, line }, partition) => {
        const end = starts[partition + 1]?.offset ?? length;
        const path = pathWithRange(file.path, { start, end, line, size: file.diskSize });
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
    if (earlier) {
      const remedy = 'Put the original back and restart, or start the job anew.';
      throw new FileError('FILE_CHANGED', `${file.path} has changed since it was split into partitions. ${remedy}`);
    }
    const offsets = Array.from({ length: partitions - 1 }, (_, index) => (length * (index + 1)) / partitions);
    const cuts = await recordStartsAfter(file, offsets, this.#framing(file));
    const split = { length, crc, starts: [{ offset: 0, line: 1 }, ...cuts] };
    remember(step, 'fileRangeMapper', split);
    return split;
  }

  #framing(file: InputFile): Framing {
    const { property } = this.context;
    const maxRecordBytes = maxRecordBytesProperty(property);
    const skipLines = skipLinesProperty(property);
    const usual = /\.(jsonl|ndjson|json)(\.gz)?$/i.test(file.path) ? 'lines' : 'csv';
    if (property.oneOf('format', ['csv', 'lines'], usual) === 'lines') {
      return { top: placeAfterLines(file, skipLines ?? 0), maxRecordBytes };
    }
    const { top, delimiter } = detectLayout(file, { delimiter: delimiterProperty(property), skipLines, names: [] });
    return { top, delimiter, maxRecordBytes };
  }
}
