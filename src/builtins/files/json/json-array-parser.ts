import { FileError, FormatError } from '../file-errors.js';
import { blockOf, type Block } from '../input/block-stream.js';
import { countLineEnds } from '../input/record-cursor.js';
import { oversize, type Parsed, type ParserInput, type Place, type RecordParser } from '../input/record-parser.js';
import { JsonOutline, truncated } from './json-outline.js';
import { jsonParser } from './json-parser.js';
import { type Pointer, pointerText } from './json-pointer.js';
import { endOfToken, endOfValue, isJson } from './json-tokens.js';

const LINE_FEED = 10;
const RETURN = 13;
const END_MARK = 26;

/** Where in the document a checkpoint is. */
export interface JsonState {
  readonly pointer: string;
  readonly brackets: string;
  /** The items before it. */
  readonly count: number;
}

type ParsedItem = Parsed & { readonly count: number };

/** Finds the items of the array at a pointer. Each goes to `JSON.parse` whole, and all around them to the outline. */
export class JsonArrayParser implements RecordParser<JsonState> {
  readonly first: Place;
  position = 0;
  nextLine = 1;
  readonly #input: ParserInput<JsonState>;
  readonly #pointer: string;
  readonly #outline: JsonOutline;
  readonly #parseJson: (text: string, line: number) => unknown;
  #block = blockOf(Buffer.alloc(0), 0, 0, false);
  #brackets: string | undefined;
  #count: number;

  constructor(input: ParserInput<JsonState>, pointer: Pointer) {
    const { file, state } = input;
    this.first = { offset: file.textStart, line: 1 };
    this.#input = input;
    this.#pointer = pointerText(pointer);
    this.#outline = new JsonOutline(pointer, state?.brackets);
    this.#parseJson = jsonParser(input.warn);
    this.#count = state?.count ?? 0;
    if (state !== undefined && state?.pointer !== this.#pointer) {
      const problem = `${file.path} was begun with another "pointer", or another reader.`;
      throw new FileError('FORMAT_CHANGED', `${problem} Restart with that one, or start the job anew.`);
    }
  }

  load(block: Block, line: number): void {
    this.#block = block;
    this.position = 0;
    this.nextLine = line;
  }

  parse(): ParsedItem | undefined {
    try {
      return this.#nextItem();
    } catch (fault) {
      if (!(fault instanceof FormatError)) throw fault;
      const { path } = this.#input.file;
      if (fault.code === 'NO_SUCH_ARRAY') throw new FileError(fault.code, `${path}: ${fault.message}`);
      const place = this.#count === 0 ? '' : `after item ${this.#count}, `;
      throw new FormatError(fault.code, place + fault.message, 'file').at(path, this.nextLine, '');
    }
  }

  stateAfter({ count }: ParsedItem): JsonState {
    return { pointer: this.#pointer, brackets: this.#brackets!, count };
  }

  #nextItem(): ParsedItem | undefined {
    const { text, last } = this.#block;
    const outline = this.#outline;
    while (this.#skipSpace()) {
      if (outline.expectsItem && text[this.position] !== ']') return this.#item();
      if (!this.#token()) break;
    }
    if (last) outline.end();
    else outline.failEarly();
    return undefined;
  }

  /** False when the block has nothing else. */
  #skipSpace(): boolean {
    const { text, last } = this.#block;
    for (; this.position < text.length; this.position++) {
      const code = text.charCodeAt(this.position);
      if (code === LINE_FEED) this.nextLine++;
      else if (code === RETURN) {
        // The next byte must be in sight, since it may be the second half of CR LF.
        if (this.position + 1 === text.length && !last) return false;
        if (text.charCodeAt(this.position + 1) !== LINE_FEED) this.nextLine++;
      } else if (code !== 32 && code !== 9 && !(code === END_MARK && this.#outline.hasEnded)) return true;
    }
    return false;
  }

  /** False when the token may go on in the next block. */
  #token(): boolean {
    const block = this.#block;
    const start = this.position;
    let end = endOfToken(block.text, start);
    if (end < 0) {
      if (!block.last) return false;
      if (this.#outline.depth > 0) throw truncated();
      end = block.text.length;
    }
    if (end - start > this.#input.maxRecordBytes) throw oversize(this.#input.maxRecordBytes);
    this.#outline.take(end === start + 1 ? block.text[start]! : this.#input.decoder.decodeLeniently(block, start, end));
    this.position = end;
    return true;
  }

  #item(): ParsedItem | undefined {
    const { decoder, file, maxRecordBytes } = this.#input;
    const block = this.#block;
    const start = this.position;
    const line = this.nextLine;
    const end = endOfValue(block.text, start);
    const isWhole = end >= 0 && end < block.text.length;
    if ((isWhole ? end : block.text.length) - start > maxRecordBytes) this.#refuseItem(oversize(maxRecordBytes));
    // A checkpoint at the very end of a file would refuse the rest of it, when that has arrived.
    if (!isWhole) return block.last ? this.#refuseItem(truncated()) : undefined;

    let item: unknown;
    let error: Error | undefined;
    try {
      item = this.#parseJson(decoder.decode(block, start, end, line), line);
      if (item === null) throw new FormatError('BAD_JSON', 'is null, which cannot be an item. Remove it.');
    } catch (fault) {
      if (fault instanceof SyntaxError) this.#refuseItem(new FormatError('BAD_JSON', 'is not JSON. Correct it.'));
      if (!(fault instanceof FormatError)) throw fault;
      const record = decoder.decodeLeniently(block, start, end);
      if (!isJson(record)) this.#refuseItem(fault);
      const problem = `item ${this.#count + 1} ${fault.message}`;
      error = new FormatError(fault.code, problem, fault.scope).at(file.path, line, record);
    }
    this.#brackets ??= this.#outline.brackets;
    this.#outline.passItem();
    this.position = end;
    this.nextLine += countLineEnds(block.text.slice(start, end));
    return { item, error, line, block, position: end, nextLine: this.nextLine, count: ++this.#count };
  }

  /**
   * An item that does not parse, or does not end, leaves the bounds of all later ones in doubt. Its tokens show the
   * very line of the mistake. `fault` is for when they show none.
   */
  #refuseItem(fault: FormatError): never {
    const line = this.nextLine;
    const depth = this.#outline.depth;
    let isOpen = this.#token();
    while (isOpen && this.#outline.depth > depth) isOpen = this.#skipSpace() && this.#token();
    if (fault.code === 'RECORD_TOO_LARGE') this.nextLine = line;
    throw fault;
  }
}
