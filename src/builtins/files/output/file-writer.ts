import { promisify } from 'node:util';
import { crc32, gzip } from 'node:zlib';
import type { ArtifactContext } from '../../../artifacts/artifact-context.js';
import type { ItemWriter } from '../../../artifacts/step-artifacts.js';
import { BatchRuntimeError, messageOf } from '../../../model/errors.js';
import { BadItemError, Fault, FileError } from '../file-errors.js';
import { outputEncoder, type OutputEncoder } from './output-encoder.js';
import { OutputFile, type Written } from './output-file.js';
import { fileWriterProperties } from './writer-properties.js';

/** The properties that must be the same for every line of a file. */
const formProperties = ['encoding', 'lineEnding', 'delimiter', 'columns', 'fields', 'nullValue'];

/** What a file writer has on disk, and what it must remember to go on in the same form. */
export interface WriterCheckpoint<State> extends Written {
  /** A checksum of the properties that shaped it. */
  readonly form: number;
  readonly state: State;
}

/** The part of a file writer that knows the format. */
export interface OutputFormat<State> {
  /** Called for each chunk until something is written. Gives the line above the first item, if there is one. */
  begin?(items: readonly unknown[]): string | undefined;
  /** An item's line, without its end. Throws a Fault for an item that does not fit. */
  line(item: unknown): string;
  state(): State;
}

/** What the file writers share: encoding, gzip, checkpoints and publishing. A subclass supplies the format. */
export abstract class FileWriter<State> implements ItemWriter<unknown, WriterCheckpoint<State>> {
  protected readonly context: ArtifactContext;
  protected readonly path: string;
  readonly #file: OutputFile;
  readonly #lineEnd: string;
  readonly #rejects: boolean;
  readonly #form: number;
  #writing: { format: OutputFormat<State>; encoder: OutputEncoder } | undefined;

  constructor(context: ArtifactContext) {
    const { property } = context;
    const { path, lineEnding, onError } = property.read(fileWriterProperties);
    this.context = context;
    this.path = path;
    this.#file = new OutputFile(this.path, context);
    this.#lineEnd = lineEnding === 'lf' ? '\n' : '\r\n';
    this.#rejects = onError === 'reject';
    this.#form = crc32(JSON.stringify(formProperties.map((name) => property.optional(name))));
  }

  protected abstract createFormat(state: State | undefined): OutputFormat<State>;

  async open(checkpoint: WriterCheckpoint<State> | null): Promise<void> {
    if (checkpoint && checkpoint.form !== this.#form) {
      const problem = `${this.path} was begun with other values for one of ${formProperties.join(', ')}.`;
      throw new FileError('FORMAT_CHANGED', `${problem} Restart with those, or start the job anew.`);
    }
    const format = this.createFormat(checkpoint?.state);
    const encoder = outputEncoder(this.context.property);
    await this.#explained(this.#file.open(checkpoint ?? undefined));
    this.#writing = { format, encoder };
  }

  async writeItems(items: unknown[]): Promise<void> {
    if (items.length === 0) return;
    let text = this.#preamble(items);
    for (const item of items) text += this.#lineOf(item);
    if (text !== '') await this.#explained(this.#append(text));
  }

  checkpointInfo(): WriterCheckpoint<State> | null {
    if (!this.#writing || this.#file.written.length === 0) return null;
    return { ...this.#file.checkpoint(), form: this.#form, state: this.#writing.format.state() };
  }

  async close(): Promise<void> {
    try {
      if (this.#writing && this.context.step.drained) await this.#explained(this.#publish());
    } finally {
      this.#writing = undefined;
      await this.#file.close();
    }
  }

  async #publish(): Promise<void> {
    if (this.#file.written.length === 0) await this.#append(this.#preamble([]));
    await this.#file.publish();
  }

  #preamble(items: readonly unknown[]): string {
    if (this.#file.written.length > 0) return '';
    const { format, encoder } = this.#writing!;
    const header = format.begin?.(items);
    if (header === undefined) return encoder.mark;
    try {
      encoder.check(header);
    } catch (fault) {
      throw fault instanceof Fault ? new FileError(fault.code, `${this.path}: in the header, ${fault.message}`) : fault;
    }
    return encoder.mark + header + this.#lineEnd;
  }

  #lineOf(item: unknown): string {
    const { format, encoder } = this.#writing!;
    try {
      const line = format.line(item);
      encoder.check(line);
      return line + this.#lineEnd;
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      const error = new BadItemError(fault.code, `${this.path}: an item cannot be written: ${fault.message}`);
      // Not enumerable, so that logging the error does not log the item.
      Object.defineProperty(error, 'item', { value: item });
      if (!this.#rejects) throw error;
      this.context.reject(item, error);
      return '';
    }
  }

  /** Each chunk is a gzip member of its own, so that the file is whole at every checkpoint. */
  async #append(text: string): Promise<void> {
    const bytes = this.#writing!.encoder.encode(text);
    await this.#file.append(/\.gz$/i.test(this.path) ? await promisify(gzip)(bytes) : bytes);
  }

  async #explained(operation: Promise<void>): Promise<void> {
    try {
      await operation;
    } catch (cause) {
      if (cause instanceof BatchRuntimeError) throw cause;
      const problem = `${this.path} cannot be written: ${messageOf(cause)}. Put that right, then restart.`;
      throw new FileError('FILE_UNWRITABLE', problem, { cause });
    }
  }
}
