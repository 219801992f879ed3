import type { ArtifactContext } from '../../../artifacts/artifact-context.js';
import type { Awaitable, ItemReader } from '../../../artifacts/step-artifacts.js';
import { encodingProperty } from '../encodings.js';
import { BadRecordError, FileError } from '../file-errors.js';
import { BlockStream, crcAt } from './block-stream.js';
import { splitRange, type FileRange } from './file-range.js';
import { InputFile } from './input-file.js';
import { RecordDecoder, type EncodingEvidence } from './record-decoder.js';
import { maxRecordBytesProperty, type Parsed, type ParserInput, type RecordParser } from './record-parser.js';
import { RecordQueue } from './record-queue.js';

/** Where a file reader stands, and how to tell that what it has read is still the same. */
export interface ReaderCheckpoint<State> {
  offset: number;
  line: number;
  /** The CRC-32 of the bytes before `offset`, from the start of the file or range. */
  crc: number;
  /** The last record had no line end, so anything but one after it would be more of that record. */
  unterminated?: true;
  encoding?: EncodingEvidence;
  state: State;
}

interface Reading<State> {
  readonly file: InputFile;
  readonly decoder: RecordDecoder;
  readonly parser: RecordParser<State>;
  readonly queue: RecordQueue;
}

/** What the file readers share: checkpoints, ranges, bad records and progress. A subclass supplies the parser. */
export abstract class FileReader<State> implements ItemReader<unknown, ReaderCheckpoint<State>> {
  readonly source: string;
  line = 0;
  protected readonly context: ArtifactContext;
  protected readonly range: FileRange | undefined;
  readonly #rejects: boolean;
  #file: InputFile | undefined;
  #reading: Reading<State> | undefined;
  #resumedFrom: ReaderCheckpoint<State> | null = null;
  #last: Parsed | undefined;

  constructor(context: ArtifactContext) {
    const { path, range } = splitRange(context.property.string('path'));
    this.context = context;
    this.source = path;
    this.range = range;
    this.#rejects = context.property.oneOf('onError', ['fail', 'reject'], 'fail') === 'reject';
  }

  protected abstract createParser(input: ParserInput<State>): RecordParser<State>;

  async open(checkpoint: ReaderCheckpoint<State> | null): Promise<void> {
    const { property, log } = this.context;
    const maxRecordBytes = maxRecordBytesProperty(property);
    const file = (this.#file = await InputFile.open(this.source, await encodingProperty(property)));
    if (this.range && this.range.size !== file.diskSize) throw this.#changed('since it was split into partitions');
    const decoder = new RecordDecoder(file, checkpoint?.encoding, (line) =>
      log.info(`${this.source}:${line} is not UTF-8, so the file is read as Windows-1252. "encoding" sets another.`),
    );
    const parser = this.createParser({ file, decoder, maxRecordBytes, state: checkpoint?.state });
    const blocks = new BlockStream(file, this.range?.start ?? 0, this.range?.end ?? Infinity);
    const queue = new RecordQueue(blocks, parser, { path: this.source, maxRecordBytes });
    this.#reading = { file, decoder, parser, queue };
    this.#resumedFrom = checkpoint;
    this.#last = undefined;

    const rangeStart = this.range && { offset: this.range.start, line: this.range.line };
    const place = checkpoint ?? (rangeStart && rangeStart.offset > parser.first.offset ? rangeStart : parser.first);
    await blocks.skipTo(place.offset);
    const block = await blocks.advance(0);
    if (checkpoint) {
      const extended = checkpoint.unterminated && /^[^\r\n]/.test(block.text);
      if (block.offset !== checkpoint.offset || block.crc !== checkpoint.crc || extended) {
        throw this.#changed(`in the part that was already read, up to line ${checkpoint.line}`);
      }
    }
    parser.load(block, place.line);
  }

  readItem(): Awaitable<unknown> {
    const { queue } = this.#reading!;
    for (;;) {
      const parsed = queue.take();
      if (parsed === undefined) return this.#readAfterLoading();
      if (parsed === null) return this.#ended();
      if (this.#accept(parsed)) return parsed.item;
    }
  }

  checkpointInfo(): ReaderCheckpoint<State> | null {
    if (!this.#last || !this.#reading) return this.#resumedFrom;
    const { block, position, nextLine } = this.#last;
    const { decoder, parser, file } = this.#reading;
    const offset = block.offset + position;
    const state = parser.stateAfter(this.#last);
    const checkpoint: ReaderCheckpoint<State> = { offset, line: nextLine, crc: crcAt(block, position), state };
    const atEnd = block.last && position === block.bytes.length;
    if (atEnd && !/[\r\n]/.test(block.text.charAt(position - 1))) checkpoint.unterminated = true;
    // Evidence from a record that was only parsed ahead does not count: that record may yet be corrected.
    if (decoder.evidence && decoder.evidence.line <= this.line) checkpoint.encoding = decoder.evidence;
    this.#reportProgress(file, offset);
    return checkpoint;
  }

  async close(): Promise<void> {
    const [queue, file] = [this.#reading?.queue, this.#file];
    this.#resumedFrom = this.checkpointInfo();
    this.#reading = this.#file = undefined;
    await queue?.close();
    await file?.close();
  }

  /** A loop, so that a long run of blank or rejected records builds no chain of promises. */
  async #readAfterLoading(): Promise<unknown> {
    const { queue } = this.#reading!;
    for (let parsed: Parsed | null | undefined; parsed !== null; parsed = queue.take()) {
      if (parsed === undefined) await queue.load();
      else if (this.#accept(parsed)) return parsed.item;
    }
    return this.#ended();
  }

  /** Moves past a record. False when it was set aside. */
  #accept(parsed: Parsed): boolean {
    const { error, line } = parsed;
    if (error !== undefined && !(error instanceof BadRecordError)) throw error;
    this.#last = parsed;
    this.line = line;
    if (error === undefined) return true;
    if (!this.#rejects) throw error;
    this.context.reject(error.record, error, { source: this.source, line });
    return false;
  }

  #ended(): null {
    const { file } = this.#reading!;
    this.#reportProgress(file, this.range?.end ?? file.diskSize);
    return null;
  }

  #reportProgress(file: InputFile, offset: number): void {
    if (this.range) this.context.progress(offset - this.range.start, this.range.end - this.range.start);
    else this.context.progress(Math.min(file.seekable ? offset : file.diskOffset, file.diskSize), file.diskSize);
  }

  #changed(how: string): FileError {
    const remedy = 'Put the original back and restart, or start the job anew.';
    return new FileError('FILE_CHANGED', `${this.source} has changed ${how}. ${remedy}`);
  }
}
