import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { ArtifactContext, Awaitable, ItemWriter } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { outputEncoder, type OutputEncoder } from './output-encoder.js';
import { OutputFile, type OutputCheckpoint } from './output-file.js';
import { fileWriterProperties } from './writer-properties.js';
import { formOf, headerError, refuseItem } from './writer-rules.js';

/** The properties that must be the same for every line of a file. */
const formProperties = ['encoding', 'lineEnding', 'delimiter', 'columns', 'fields', 'nullValue'];

/** What a file writer has on disk, and what it must remember to go on in the same form. */
interface WriterCheckpoint<State> extends OutputCheckpoint {
  /** A checksum of the properties that shaped it. */
  readonly form: number;
  readonly state: State | null;
}

/** How items become the lines of a text file. Lines are given without their ends. */
export interface WriterFormat<Item = unknown, State = unknown> {
  /** What stands above the first item. It is asked with each chunk until something is written, and for an empty file. */
  header?(items: readonly Item[]): string | readonly string[] | undefined;
  /** An item's line or lines. Throws a FormatError for an item that does not fit. */
  format(item: Item): string | readonly string[];
  /** What ends every item but the last, as a comma does in a JSON array. */
  readonly separator?: string;
  /** What stands below the last item, also in a file without items. */
  readonly footer?: string | readonly string[];
  /** What `header` has settled, such as the columns. A restart gives it to `createFormat`. */
  state?(): State;
  /** The format's own properties that shape the file. A restart with another value for one is refused. */
  readonly layoutProperties?: readonly string[];
}

/** A writer of text records, with encodings, gzip, restart and rejects. A subclass supplies the format. */
export abstract class TextFileWriter<Item = unknown, State = unknown> implements ItemWriter<Item> {
  protected readonly context: ArtifactContext;
  /** Where the file will be once the step has completed. */
  protected readonly path: string;
  readonly #file: OutputFile;
  readonly #lineEnd: string;
  readonly #rejects: boolean;
  #writing: { format: WriterFormat<Item, State>; encoder: OutputEncoder; form: number } | undefined;

  constructor(context: ArtifactContext) {
    const { path, lineEnding, onError } = context.property.read(fileWriterProperties);
    this.context = context;
    this.path = path;
    this.#file = new OutputFile(this.path, context);
    this.#lineEnd = lineEnding === 'lf' ? '\n' : '\r\n';
    this.#rejects = onError === 'reject';
  }

  /** Called whenever the writer opens. `state` is there when it goes on with a file that it has begun. */
  protected abstract createFormat(state: State | undefined): Awaitable<WriterFormat<Item, State>>;

  async open(stored: unknown): Promise<void> {
    const checkpoint = stored as WriterCheckpoint<State> | null;
    const { property } = this.context;
    const format = await this.createFormat(checkpoint?.state ?? undefined);
    const names = [...formProperties, ...(format.layoutProperties ?? [])];
    const form = formOf(this.path, property, names, checkpoint?.form);
    const encoder = outputEncoder(property);
    await this.#file.open(checkpoint ?? undefined);
    this.#writing = { format, encoder, form };
  }

  async writeItems(items: Item[]): Promise<void> {
    if (items.length === 0) return;
    const text = this.#chunkText(items);
    if (text !== '') await this.#append(text);
  }

  checkpointInfo(): unknown {
    if (!this.#writing || this.#file.written.length === 0) return null;
    const { format, form } = this.#writing;
    return { ...this.#file.checkpoint(), form, state: format.state?.() ?? null } satisfies WriterCheckpoint<State>;
  }

  async close(): Promise<void> {
    try {
      if (this.#writing && this.context.step.drained) await this.#publish();
    } finally {
      this.#writing = undefined;
      await this.#file.close();
    }
  }

  async #publish(): Promise<void> {
    const { separator, footer = [] } = this.#writing!.format;
    const isEmpty = this.#file.written.length === 0;
    const lastLineEnd = separator === undefined || isEmpty ? '' : this.#lineEnd;
    const text = this.#preamble([]) + lastLineEnd + this.#ended(footer);
    if (isEmpty || text !== '') await this.#append(text);
    await this.#file.publish();
  }

  /** With a separator the last line stays open, and the header waits for an item: a file that has bytes then has one. */
  #chunkText(items: readonly Item[]): string {
    const { separator } = this.#writing!.format;
    let text = this.#preamble(items);
    if (separator === undefined) {
      for (const item of items) text += this.#textOf(item);
      return text;
    }
    const records = items.map((item) => this.#textOf(item)).filter((record) => record !== '');
    if (records.length === 0) return '';
    const between = separator + this.#lineEnd;
    if (this.#file.written.length > 0) text = between;
    return text + records.map((record) => record.slice(0, -this.#lineEnd.length)).join(between);
  }

  #preamble(items: readonly Item[]): string {
    if (this.#file.written.length > 0) return '';
    const { format, encoder } = this.#writing!;
    try {
      const header = format.header?.(items);
      return header === undefined ? encoder.mark : encoder.mark + this.#ended(header);
    } catch (fault) {
      throw headerError(this.path, fault);
    }
  }

  #textOf(item: Item): string {
    try {
      return this.#ended(this.#writing!.format.format(item));
    } catch (fault) {
      refuseItem(item, fault, { path: this.path, context: this.context, rejects: this.#rejects });
      return '';
    }
  }

  /** What a format gave, checked against the encoding and with its line ends. */
  #ended(lines: unknown): string {
    if (typeof lines === 'string') {
      this.#writing!.encoder.check(lines);
      return lines + this.#lineEnd;
    }
    if (Array.isArray(lines)) return lines.map((line) => this.#ended(line)).join('');
    const problem = `the format gave a value of the type ${typeof lines} for a line. Give text, or throw a FormatError.`;
    throw new FileError('FORMAT_FAILED', `${this.path}: ${problem}`);
  }

  /** Each chunk is a gzip member of its own, so that the file is whole at every checkpoint. */
  async #append(text: string): Promise<void> {
    const bytes = this.#writing!.encoder.encode(text);
    await this.#file.append(/\.gz$/i.test(this.path) ? await promisify(gzip)(bytes) : bytes);
  }
}
