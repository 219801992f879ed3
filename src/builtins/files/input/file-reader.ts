import { type ArtifactContext, type Awaitable, codeOf, type ItemReader, noItem } from '../../../artifacts/index.js';
import { BadRecordError, FileError } from '../file-errors.js';
import { filesOf } from '../storage/files.js';
import { fileChanged } from '../storage/storage-errors.js';
import { type Block, BlockStream, RunningCrc } from './block-stream.js';
import { ChangeWatch } from './change-watch.js';
import { boundsOf, holdToSplit, splitRange, type FileRange } from './file-range.js';
import type { Framing } from './framing.js';
import { continuesRecord } from './group-cursor.js';
import { InputFile } from './input-file.js';
import { isBlank } from './line-parser.js';
import { type OtherVersion, refuseOtherVersion, warnOfOtherVersion } from './other-version.js';
import { fileReaderProperties } from './reader-properties.js';
import { RecordDecoder, type EncodingEvidence } from './record-decoder.js';
import { type Parsed, type ParserInput, type Place, type RecordParser, type Warn } from './record-parser.js';
import { RecordQueue } from './record-queue.js';

/** Where a file reader stands, and how to tell that what it has read is still the same. */
interface ReaderCheckpoint<State> {
  offset: number;
  line: number;
  /** The CRC-32 of the bytes before `offset`, from the start of the file or range. */
  crc: number;
  /** The last record had no line end, so anything but one after it would be more of that record. */
  unterminated?: true;
  encoding?: EncodingEvidence;
  /** The size of the file on disk. Checkpoints of version 0.1 lack it. */
  size?: number;
  /** The storage's version of a file that is not local. */
  version?: string;
  /** The file's `checked`, where `version` is a proof and `offset` counts the stored bytes. */
  checked?: Record<string, number>;
  state: State;
}

interface Reading<State> {
  readonly file: InputFile;
  readonly decoder: RecordDecoder;
  readonly parser: RecordParser<State>;
  readonly blocks: BlockStream;
  readonly queue: RecordQueue;
  readonly watch: ChangeWatch;
}

/** What the file readers share: checkpoints, ranges, bad records and progress. A subclass supplies the parser. */
export abstract class FileReader<State, Item = unknown> implements ItemReader<Item | typeof noItem> {
  /** The file's path. */
  readonly source: string;
  /** The line on which the last record begins. */
  line = 0;
  protected readonly context: ArtifactContext;
  /** @internal What the format has detected. */
  protected findings: Record<string, string> = {};
  readonly #range: FileRange | undefined;
  readonly #encoding: string | undefined;
  readonly #rejects: boolean;
  readonly #ifChanged: OtherVersion['ifChanged'];
  readonly #maxRecordBytes: number;
  readonly #crc = new RunningCrc();
  #file: InputFile | undefined;
  #reading: Reading<State> | undefined;
  #resumedFrom: ReaderCheckpoint<State> | null = null;
  #last: Parsed | undefined;
  /** The file as this reader last opened it, before a rollback. */
  #before: Pick<ReaderCheckpoint<State>, 'size' | 'version'> | undefined;

  constructor(context: ArtifactContext) {
    const settings = context.property.read(fileReaderProperties);
    const { path, range } = splitRange(settings.path);
    this.context = context;
    this.source = path;
    this.#range = range;
    this.#encoding = settings.encoding;
    this.#rejects = settings.onError === 'reject';
    this.#ifChanged = settings.ifChanged;
    this.#maxRecordBytes = settings.maxRecordBytes;
  }

  /** What it has learned of the file's form. The encoding may show only with the first character beyond ASCII. */
  get detected(): Record<string, string> {
    if (!this.#reading) return {};
    const { file, decoder } = this.#reading;
    const encoding = (file.encoding ?? decoder.evidence?.encoding ?? 'utf8').replace(/^(utf|windows)(?=\d)/, '$1-');
    return { encoding, ...(file.gzipped && { compression: 'gzip' }), ...this.findings };
  }

  /** @internal A parser works on blocks of bytes, which are no part of the public interface. */
  protected abstract createRecordParser(input: ParserInput<State>): Awaitable<RecordParser<State>>;

  async open(stored: unknown): Promise<void> {
    const checkpoint = ownCheckpoint<State>(stored, this.source);
    const file = await InputFile.open(this.source, this.#encoding, filesOf(this.context));
    this.#file = file;
    const watch = new ChangeWatch(file, this.#warn);
    this.#resumedFrom = checkpoint;
    this.#last = undefined;
    try {
      await this.#begin(file, watch, checkpoint);
    } finally {
      // A change voids what was learned from the file, and is the true cause of any error that came of it.
      watch.requireUntouched();
    }
  }

  readItem(): Awaitable<Item | typeof noItem | null> {
    const { queue } = this.#reading!;
    for (;;) {
      const parsed = queue.take();
      if (parsed === undefined) return this.#readAfterLoading();
      if (parsed === null) return this.#ended();
      if (this.#accept(parsed)) return parsed.item as Item;
      if (this.context.step.checkpointDue) return noItem;
    }
  }

  checkpointInfo(): unknown {
    return this.#checkpoint();
  }

  async close(): Promise<void> {
    const queue = this.#reading?.queue;
    const file = this.#file;
    this.#resumedFrom = this.#checkpoint();
    this.#reading = this.#file = undefined;
    await queue?.close();
    await file?.close();
  }

  #checkpoint(): ReaderCheckpoint<State> | null {
    if (!this.#last || !this.#reading) return this.#resumedFrom;
    const { block, position, nextLine } = this.#last;
    const { decoder, parser, file } = this.#reading;
    const offset = block.offset + position;
    const state = parser.stateAfter(this.#last);
    const checkpoint: ReaderCheckpoint<State> = {
      offset,
      line: nextLine,
      crc: this.#crc.at(block, position),
      size: file.diskSize,
      state,
    };
    const { held } = file.source;
    if (held) checkpoint.version = held.version;
    if (held?.isProof && file.seekable) checkpoint.checked = file.checked;
    const atEnd = block.last && position === block.bytes.length;
    if (atEnd && !parser.framing?.recordLength && !/[\r\n]/.test(block.text.charAt(position - 1)))
      checkpoint.unterminated = true;
    // Evidence from a record that was only parsed ahead does not count: that record may yet be corrected.
    if (decoder.evidence && decoder.evidence.line <= this.line) checkpoint.encoding = decoder.evidence;
    this.#reportProgress(file, offset);
    return checkpoint;
  }

  async #begin(file: InputFile, watch: ChangeWatch, checkpoint: ReaderCheckpoint<State> | null): Promise<void> {
    const maxRecordBytes = this.#maxRecordBytes;
    const isOther = checkpoint !== null && this.#isOtherVersion(file, checkpoint);
    if (isOther) refuseOtherVersion({ path: this.source, ifChanged: this.#ifChanged, isSameRun: this.#isSameRun });
    const isProven = checkpoint !== null && isProvenSame(file, checkpoint);
    if (isProven) file.checked = { ...checkpoint.checked };
    if (this.#range) await holdToSplit(file, this.#range, watch);
    if (file.headIsWhole && isBlank(file.head.toString('latin1', file.textStart)))
      this.#warn('EMPTY_FILE', 'The file is empty. Check that it arrived whole.');
    const decoder = this.#decoderFor(file, checkpoint?.encoding);
    const state = checkpoint?.state;
    const isRange = this.#range !== undefined;
    const parser = await this.createRecordParser({
      file,
      decoder,
      watch,
      warn: this.#warn,
      maxRecordBytes,
      isRange,
      state,
    });
    const { start, end } = await this.#bounds(file, parser, maxRecordBytes);
    const from = isProven ? checkpoint : { offset: start.offset, crc: 0 };
    const blocks = new BlockStream(file, from.offset, Math.min(end, file.recordsEnd), undefined, from.crc);
    const advance = async (used: number): Promise<Block> => {
      try {
        const block = await blocks.advance(used);
        await watch.check(block, start.offset);
        return block;
      } catch (error) {
        // Half of one gzip file and half of another look like a damaged one.
        if (codeOf(error) !== 'FILE_CHANGED') watch.requireUntouched();
        throw error;
      }
    };
    const queue = new RecordQueue(blocks, parser, { path: this.source, maxRecordBytes, advance });
    this.#reading = { file, decoder, parser, blocks, queue, watch };

    const place = checkpoint ?? (start.offset > parser.first.offset ? start : parser.first);
    await blocks.skipTo(place.offset);
    const block = await blocks.advance(0);
    if (checkpoint) this.#compare(checkpoint, block, file, parser.framing);
    if (isOther) warnOfOtherVersion(this.#warn);
    this.#before = { size: file.diskSize, version: file.source.held?.version };
    parser.load(block, place.line);
  }

  /** A range is held to all the bytes that were split, whichever version has them. */
  #isOtherVersion({ source: { held } }: InputFile, checkpoint: ReaderCheckpoint<State>): boolean {
    const { version } = this.#before ?? checkpoint;
    return held !== undefined && version !== undefined && held.version !== version && !this.#range?.whole;
  }

  /** The metrics are those of the run, which goes on after a rollback or an interruption with nobody to mend the file. */
  get #isSameRun(): boolean {
    return this.#before !== undefined || this.context.step.metrics.readCount > 0;
  }

  async #bounds(
    file: InputFile,
    parser: RecordParser<State>,
    maxRecordBytes: number,
  ): Promise<{ start: Place; end: number }> {
    if (!this.#range) return { start: { offset: 0, line: 1 }, end: Infinity };
    return boundsOf(file, this.#range, { from: parser.first, framing: parser.framing ?? {}, maxRecordBytes });
  }

  #decoderFor(file: InputFile, evidence: EncodingEvidence | undefined): RecordDecoder {
    const remedy = 'Set the property "encoding" to confirm that, or to choose another.';
    const warnOfGuess = ({ encoding, line }: EncodingEvidence): void => {
      const finding =
        encoding === 'utf8'
          ? 'This line may be Windows-1252, but is also valid UTF-8, so the file is read as UTF-8.'
          : 'This line is not UTF-8, so the file is read as Windows-1252.';
      this.#warn('ENCODING_GUESSED', `${finding} ${remedy}`, line);
    };
    if (file.encodingIsGuessed) {
      this.#warn('ENCODING_GUESSED', `The file has no byte-order mark, and is read as ${file.encoding}. ${remedy}`);
    }
    if (file.encoding === undefined && evidence?.encoding === 'windows1252') warnOfGuess(evidence);
    return new RecordDecoder(file, evidence, warnOfGuess);
  }

  /** Holds the file against a checkpoint, given the block that starts there. */
  #compare(checkpoint: ReaderCheckpoint<State>, block: Block, file: InputFile, { startsRecord }: Framing = {}): void {
    const extended =
      (checkpoint.unterminated && /^[^\r\n]/.test(block.text)) ||
      (startsRecord && continuesRecord(block, checkpoint.line, startsRecord));
    if (block.offset !== checkpoint.offset || block.crc !== checkpoint.crc || extended) {
      throw fileChanged(this.source, `in the part that was already read, up to line ${checkpoint.line}`);
    }
    const size = (this.#before ?? checkpoint).size ?? 0;
    if (file.diskSize >= size) return;
    const cut = `from ${size} to ${file.diskSize} bytes`;
    if (this.#isSameRun) throw fileChanged(this.source, `while it was being read: it was cut ${cut}`);
    // Before a user's restart, that is also what taking out a bad line looks like.
    this.#warn('FILE_SHORTENED', `The file has shrunk ${cut} since the checkpoint. Check that it was not cut short.`);
  }

  readonly #warn: Warn = (code, message, line) => this.context.warn(code, message, { source: this.source, line });

  /** A loop, so that a long run of blank or rejected records builds no chain of promises. */
  async #readAfterLoading(): Promise<Item | typeof noItem | null> {
    const { queue } = this.#reading!;
    for (let parsed: Parsed | null | undefined; parsed !== null; parsed = queue.take()) {
      if (parsed === undefined) await queue.load();
      else if (this.#accept(parsed)) return parsed.item as Item;
      else if (this.context.step.checkpointDue) return noItem;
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

  async #ended(): Promise<null> {
    const { file, blocks, watch } = this.#reading!;
    if (blocks.block.text.endsWith('\0\0')) {
      const finding = 'The file ends in zero bytes, as one does whose download or copy was broken off.';
      this.#warn('FILE_ZERO_FILLED', `${finding} They are read as text. Check that it arrived whole.`);
    }
    await watch.finish();
    this.#reportProgress(file, this.#range?.end ?? file.diskSize);
    return null;
  }

  #reportProgress(file: InputFile, offset: number): void {
    if (this.#range) this.context.progress(offset - this.#range.start, this.#range.end - this.#range.start);
    else this.context.progress(Math.min(file.seekable ? offset : file.diskOffset, file.diskSize), file.diskSize);
  }
}

/** A job that was edited before its restart may hand over the checkpoint of another kind of reader. */
function ownCheckpoint<State>(stored: unknown, path: string): ReaderCheckpoint<State> | null {
  if (stored === null || stored === undefined) return null;
  const checkpoint = stored as ReaderCheckpoint<State>;
  if ([checkpoint.offset, checkpoint.line, checkpoint.crc].every(Number.isInteger)) return checkpoint;
  const problem = `The step was begun with another reader, whose checkpoint is no place in ${path}.`;
  throw new FileError('FORMAT_CHANGED', `${problem} Restart with that one, or start the job anew.`);
}

/** Whether what was read need not be fetched again, to compare it. */
function isProvenSame({ source: { held }, seekable }: InputFile, checkpoint: ReaderCheckpoint<unknown>): boolean {
  return held?.isProof === true && held.version === checkpoint.version && seekable && checkpoint.checked !== undefined;
}
