import { type ArtifactContext, type Awaitable, type ItemReader, noItem } from '../../../artifacts/index.js';
import { announceKeyOrder } from '../../item-keys.js';
import { announceTextKinds } from '../../text-kinds.js';
import { BadRecordError, FormatError } from '../file-errors.js';
import { refuseOtherVersion, warnOfOtherVersion } from '../input/other-version.js';
import type { Warn } from '../input/record-parser.js';
import { filesOf } from '../storage/files.js';
import { schemeOf } from '../storage/paths.js';
import { Archive } from './reading/archive.js';
import { xlsxReaderProperties, type ReaderSettings } from './reading/reader-properties.js';
import { SheetRecords, type SheetCheckpoint } from './reading/sheet-records.js';
import { openSheet, rowText, type Row, type SheetSource } from './reading/sheet-source.js';

type Item = Record<string, unknown>;
type Read = Item | typeof noItem | null;

/** Reads a sheet of an Excel workbook as objects keyed by its header. */
export class XlsxReader implements ItemReader<Item | typeof noItem> {
  static readonly declaredProperties = xlsxReaderProperties;
  readonly canPipeline = true;
  /** The file's path. */
  readonly source: string;
  /** The number of the last record's row. */
  line = 0;
  /** What was found out when the reader opened. */
  detected: Record<string, string> = {};
  readonly #context: ArtifactContext;
  readonly #settings: ReaderSettings;
  /** Kept for as long as the file is the same, since a reader is opened again after each rollback. */
  #sheet: SheetSource | undefined;
  #sheetSize = 0;
  #hasEnded = false;
  #records: SheetRecords | undefined;
  #checkpoint: SheetCheckpoint | null = null;

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#settings = context.property.read(xlsxReaderProperties);
    this.source = this.#settings.path;
  }

  async open(stored: unknown): Promise<void> {
    const checkpoint = stored as SheetCheckpoint | null;
    const { property, step } = this.#context;
    const settings = this.#settings;
    const warn: Warn = (code, message, line) => this.#context.warn(code, message, { source: this.source, line });
    this.#checkpoint = checkpoint;
    this.#hasEnded = false;
    const files = filesOf(this.#context);
    const archive = await Archive.open(files, await files.require(this.source), settings.maxSize);
    const sheet = await openSheet(archive, settings, warn, this.#sheet);
    const isOther =
      checkpoint && schemeOf(this.source) && (this.#sheet ?? checkpoint).fingerprint !== sheet.fingerprint;
    const isSameRun = this.#sheet !== undefined || step.metrics.readCount > 0;
    if (isOther) refuseOtherVersion({ path: this.source, ifChanged: settings.ifChanged, isSameRun });
    this.#sheet = sheet;
    this.#sheetSize = archive.sizeOf(sheet.part);
    this.#records = await SheetRecords.open({ archive, sheet, settings, property, warn, checkpoint });
    if (isOther) warnOfOtherVersion(warn);
    const { columns, above } = this.#records.layout;
    announceKeyOrder(
      step,
      columns.kept.map((index) => columns.fields[index]!),
    );
    this.detected = { sheet: sheet.name, header: settings.header === false || above === 0 ? 'none' : `row ${above}` };
    announceTextKinds(step, this.#records.textKinds);
  }

  readItem(): Awaitable<Read> {
    for (;;) {
      const row = this.#records!.take();
      if (row === undefined) return this.#readAfterLoading();
      const read = this.#accept(row);
      if (read !== undefined) return read;
    }
  }

  checkpointInfo(): unknown {
    if (this.#records) this.#checkpoint = this.#records.checkpoint();
    if (this.#checkpoint && !this.#hasEnded) this.#context.progress(this.#checkpoint.after.end, this.#sheetSize);
    return this.#checkpoint;
  }

  async close(): Promise<void> {
    const records = this.#records;
    if (records) this.#checkpoint = records.checkpoint();
    this.#records = undefined;
    await records?.close();
  }

  /** A loop, so that a long run of rejected records builds no chain of promises. */
  async #readAfterLoading(): Promise<Read> {
    for (;;) {
      const read = this.#accept(await this.#records!.next());
      if (read !== undefined) return read;
    }
  }

  /** Undefined when the row was set aside, and the next may follow at once. */
  #accept(row: Row | null): Read | undefined {
    if (row === null) {
      this.#hasEnded = true;
      this.#context.progress(this.#sheetSize, this.#sheetSize);
      return null;
    }
    this.line = row.number;
    try {
      return this.#records!.toItem(row);
    } catch (fault) {
      if (!(fault instanceof FormatError)) throw fault;
      const error = fault.at(this.source, row.number, rowText(row));
      if (!(error instanceof BadRecordError) || this.#settings.onError === 'fail') throw error;
      this.#context.reject(error.record, error, { source: this.source, line: row.number });
      return this.#context.step.checkpointDue ? noItem : undefined;
    }
  }
}
