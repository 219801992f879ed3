import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { FormatError } from '../file-errors.js';
import { blockOf, type Block } from '../input/block-stream.js';
import { countLineEnds } from '../input/record-cursor.js';
import { oversize, type Parsed, type ParserInput, type Place, type RecordParser } from '../input/record-parser.js';
import { elementValue, localName, type Element, type ValueRules } from './element-value.js';
import type { UnmetNames } from './unmet-names.js';
import { maxDepth } from './xml-text.js';

/** The elements that are open around the place of a checkpoint. */
export interface XmlState {
  ancestors: readonly string[];
  /** What `UnmetNames` still waits for. */
  unmet?: UnmetNames['state'];
}

/** Which elements are records, and what becomes of them. */
export interface XmlFormat extends ValueRules {
  /** The record's name, after those of any parents that it must have. */
  readonly path: readonly string[];
  readonly unmet: UnmetNames;
  /** Throws a FormatError for a bad record. */
  toItem(value: unknown): unknown;
  /** Called at the end of a document without records, with the names of the elements below its root. */
  onNoRecords(names: ReadonlySet<string>): void;
}

/**
 * Finds the records of an XML document. saxes gets the text in pieces that stop wherever a record could end, so the
 * offset after a record is known exactly. To resume, it is first shown the start tags of the open elements.
 */
export class XmlRecordParser implements RecordParser<XmlState> {
  readonly first: Place;
  position = 0;
  nextLine = 1;
  readonly #input: ParserInput<XmlState>;
  readonly #format: XmlFormat;
  readonly #sax = new SaxesParser();
  readonly #possibleEnd: RegExp;
  readonly #otherNames = new Set<string>();
  readonly #open: Element[] = [];
  #ancestors: readonly string[] = [];
  #block = blockOf(Buffer.alloc(0), 0, 0, false);
  /** The line of the file less the line that saxes counts. */
  #lineShift: number | undefined;
  #pieceEnd = 0;
  #tagLine = 0;
  #record = { line: 1, bytes: 0 };
  #finished: { value: unknown } | undefined;
  #found: boolean;
  #ended = false;

  constructor(input: ParserInput<XmlState>, format: XmlFormat) {
    const { file, state } = input;
    const indent = /^[ \t\r\n]*/.exec(file.head.toString('latin1', file.textStart, 1024))![0];
    const name = localName(format.path.at(-1)!);
    this.first = { offset: file.textStart + indent.length, line: 1 + countLineEnds(indent) };
    this.#input = input;
    this.#format = format;
    this.#found = state !== undefined;
    this.#possibleEnd = /^[\w-]+$/.test(name) ? new RegExp(`(?:/|[/:]${name}\\s*)>`, 'g') : />/g;
    this.#listen();
    if (state) this.#sax.write(state.ancestors.map((ancestor) => `<${ancestor}>`).join('') || '<ended/>');
    this.#finished = undefined;
  }

  load(block: Block, line: number): void {
    this.#block = block;
    this.position = this.#pieceEnd = 0;
    this.nextLine = line;
    this.#lineShift ??= line - 1;
  }

  parse(): (Parsed & XmlState) | undefined {
    try {
      while (!this.#ended && this.#feed()) if (this.#finished) return this.#takeRecord(this.#finished.value);
      return undefined;
    } catch (fault) {
      if (!(fault instanceof FormatError)) throw fault;
      // Nothing can be trusted after a fault in the markup.
      const line = fault.code === 'RECORD_TOO_LARGE' ? this.#record.line : this.#line();
      throw new FormatError(fault.code, fault.message, 'file').at(this.#input.file.path, line, '');
    }
  }

  stateAfter(parsed: Parsed & XmlState): XmlState {
    return { ancestors: parsed.ancestors, unmet: this.#format.unmet.state };
  }

  /** Gives saxes one more piece. False when the block has none. */
  #feed(): boolean {
    const { text, last, ascii } = this.#block;
    const start = this.position;
    if (this.#pieceEnd <= start) this.#pieceEnd = this.#findPieceEnd();
    let end = this.#pieceEnd;
    if (end <= start) {
      if (last) this.#end();
      return false;
    }
    // Text that needs decoding goes a line at a time, so that a fault in its bytes names the right line.
    if (!ascii) end = start + (text.slice(start, end).indexOf('\n') + 1 || end - start);
    const { decoder, maxRecordBytes } = this.#input;
    this.#sax.write(decoder.decode(this.#block, start, end, this.nextLine));
    this.position = end;
    this.nextLine = this.#line();
    // Between records, the count since the last tag catches an unclosed comment, which saxes would hold in memory.
    this.#record.bytes += end - start;
    if (this.#record.bytes > maxRecordBytes) throw oversize(maxRecordBytes);
    return true;
  }

  #findPieceEnd(): number {
    const { text, last } = this.#block;
    this.#possibleEnd.lastIndex = this.position;
    if (this.#possibleEnd.test(text)) return this.#possibleEnd.lastIndex;
    return last ? text.length : text.lastIndexOf('>') + 1;
  }

  #end(): void {
    this.#ended = true;
    this.#sax.close();
    if (this.#found) this.#format.unmet.warn(this.#input.warn);
    else this.#format.onNoRecords(this.#otherNames);
  }

  #takeRecord(value: unknown): Parsed & XmlState {
    const { position, nextLine } = this;
    const { line } = this.#record;
    const place = { line, block: this.#block, position, nextLine, ancestors: this.#ancestors };
    this.#finished = undefined;
    this.#found = true;
    this.#record = { line: nextLine, bytes: 0 };
    try {
      return { item: this.#format.toItem(value), error: undefined, ...place };
    } catch (fault) {
      if (!(fault instanceof FormatError)) throw fault;
      return { item: undefined, error: fault.at(this.#input.file.path, line, JSON.stringify(value)), ...place };
    }
  }

  #listen(): void {
    const addText = (text: string): void => {
      const element = this.#open.at(-1);
      if (element) element.text += text;
    };
    this.#sax.on('text', addText);
    this.#sax.on('cdata', addText);
    // The event comes after the character that ends the name, which may be a line end.
    this.#sax.on('opentagstart', () => {
      this.#tagLine = this.#line() - (this.#sax.column === 0 ? 1 : 0);
    });
    this.#sax.on('opentag', (tag) => this.#openElement(tag));
    this.#sax.on('closetag', () => this.#closeElement());
    this.#sax.on('error', ({ message }) => {
      throw new FormatError(
        'BAD_XML',
        `is not well-formed XML: ${message.replace(/^\d+:\d+: |\.$/g, '')}. Correct the file.`,
      );
    });
  }

  #openElement({ name, attributes }: SaxesTagPlain): void {
    if (this.#open.length + this.#ancestors.length >= maxDepth) {
      throw new FormatError('BAD_XML', `elements are nested more than ${maxDepth} deep. Look for unclosed tags.`);
    }
    if (this.#open.length === 0) {
      this.#record = { line: this.#tagLine, bytes: 0 };
      if (!this.#isRecord(name)) {
        if (this.#ancestors.length > 0 && this.#otherNames.size < 50) this.#otherNames.add(name);
        this.#ancestors = [...this.#ancestors, name];
        return;
      }
    }
    this.#open.push({ name: this.#format.keyOf(name), attributes, children: new Map(), text: '' });
  }

  #closeElement(): void {
    const element = this.#open.pop();
    if (!element) {
      this.#ancestors = this.#ancestors.slice(0, -1);
      return;
    }
    const value = elementValue(element, this.#format);
    const siblings = this.#open.at(-1)?.children;
    if (siblings) this.#format.unmet.meetChild(element.name);
    if (!siblings) this.#finished = { value };
    else if (siblings.has(element.name)) siblings.get(element.name)!.push(value);
    else siblings.set(element.name, [value]);
  }

  #isRecord(name: string): boolean {
    const { path } = this.#format;
    const names = [...this.#ancestors, name].slice(-path.length);
    return names.length === path.length && names.every((one, at) => one === path[at] || localName(one) === path[at]);
  }

  #line(): number {
    return this.#sax.line + (this.#lineShift ?? 0);
  }
}
