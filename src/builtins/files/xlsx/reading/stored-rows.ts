import { columnLetters, maxColumns, parseReference } from '../cell-reference.js';
import { unescapeText } from '../cell-text.js';
import type { Archive } from './archive.js';
import { RichText } from './rich-text.js';
import { rowTooLarge } from './workbook-errors.js';
import { isOn, XmlPart, type Attributes, type XmlListener } from './xml-part.js';

/** A cell as the sheet's XML has it. */
export interface StoredCell {
  readonly column: number;
  readonly type: string;
  readonly style: number;
  value: string | undefined;
  /** Empty for a cell that shares the formula of another. */
  formula: string | undefined;
}

/** Where parsing can go on after a row, counted in the characters of the sheet's XML. */
export interface RowEnd {
  readonly number: number;
  /** Where the first row begins. */
  readonly dataStart: number;
  readonly end: number;
}

/** A row with those of its cells that have a value or a formula, from left to right. */
export interface StoredRow extends RowEnd {
  readonly isHidden: boolean;
  readonly cells: StoredCell[];
}

/**
 * The rows of a sheet that have cells, some at a time. The size that a sheet declares is often wrong, and is not used.
 * What lies before `after` is inflated, since deflate has no other way in, but is not parsed.
 */
export async function* storedRows(
  archive: Archive,
  part: string,
  maxRecordBytes: number,
  after?: RowEnd,
): AsyncGenerator<StoredRow[], void> {
  const parser = new RowParser(archive.path, part, maxRecordBytes, after);
  const { dataStart = 0, end = 0 } = after ?? {};
  let offset = 0;
  for await (const text of archive.textOf(part)) {
    if (offset < dataStart) parser.xml.write(text.slice(0, dataStart - offset));
    if (offset + text.length > end) parser.xml.write(text.slice(Math.max(0, end - offset)));
    offset += text.length;
    if (parser.rows.length > 0) yield parser.rows.splice(0);
  }
  parser.xml.end();
}

class RowParser implements XmlListener {
  readonly rows: StoredRow[] = [];
  readonly xml: XmlPart;
  readonly #path: string;
  readonly #maxRecordBytes: number;
  readonly #skipped: number;
  readonly #inline = new RichText();
  #dataStart = 0;
  #isInData = false;
  #number: number;
  #rowStart = 0;
  #row: { isHidden: boolean; isNumbered: boolean; cells: StoredCell[] } | undefined;
  #column = -1;
  #cell: StoredCell | undefined;
  #hasInline = false;
  /** The child of the cell whose text is being gathered. */
  #child: 'v' | 'f' | 'is' | undefined;

  constructor(path: string, part: string, maxRecordBytes: number, after: RowEnd | undefined) {
    this.xml = new XmlPart(path, part, this);
    this.#path = path;
    this.#maxRecordBytes = maxRecordBytes;
    this.#number = after?.number ?? 0;
    this.#skipped = after ? after.end - after.dataStart : 0;
  }

  open(name: string, attributes: Attributes): void {
    if (this.#child === 'is') this.#inline.open(name);
    else if (this.#cell) this.#openChild(name, this.#cell);
    else if (this.#isInData) {
      if (name === 'c') this.#openCell(attributes);
      else if (name === 'row') this.#openRow(attributes);
    } else if (name === 'sheetData') {
      this.#isInData = true;
      this.#dataStart = this.xml.position;
    }
  }

  text(text: string): void {
    if (this.#child === 'v') this.#cell!.value += text;
    else if (this.#child === 'f') this.#cell!.formula += text;
    else if (this.#child === 'is') this.#inline.text(text);
    else return;
    if (this.xml.position - this.#rowStart <= this.#maxRecordBytes) return;
    throw rowTooLarge(this.#path, this.#number, this.#maxRecordBytes);
  }

  close(name: string): void {
    const cell = this.#cell;
    if (name === this.#child) {
      if (name === 'is') this.#cell = { ...cell!, type: 'inlineStr', value: this.#inline.take() };
      this.#child = undefined;
    } else if (this.#child === 'is') this.#inline.close(name);
    else if (cell && name === 'c') {
      if (cell.type === 'str' && cell.value) cell.value = unescapeText(cell.value);
      if (cell.value !== undefined || cell.formula !== undefined) this.#row!.cells.push(cell);
      this.#cell = undefined;
    } else if (name === 'row' && this.#row && !cell) this.#closeRow();
    else if (name === 'sheetData') this.#isInData = false;
  }

  #openRow({ r: reference, hidden }: Attributes): void {
    if (this.#row) throw this.xml.damaged(`row ${this.#number} has another within it`);
    this.#moveToRow(reference === undefined ? this.#number + 1 : Number(reference), this.#number + 1);
    this.#row = { isHidden: isOn(hidden), isNumbered: reference !== undefined, cells: [] };
    this.#rowStart = this.xml.position;
    this.#column = -1;
  }

  #moveToRow(number: number, least: number): void {
    if (!Number.isSafeInteger(number) || number < least) {
      throw this.xml.damaged(`the rows after row ${least - 1} are out of order`);
    }
    this.#number = number;
  }

  /** A cell without a reference is the one after the last. */
  #openCell({ r: reference, t: type = 'n', s: style }: Attributes): void {
    const row = this.#row;
    const place = reference === undefined ? { column: this.#column + 1, row: this.#number } : parseReference(reference);
    if (place && row?.isNumbered === false && this.#column < 0) this.#moveToRow(place.row, this.#number);
    if (!row || place?.row !== this.#number || place.column >= maxColumns) {
      throw this.xml.damaged(`the cell ${JSON.stringify(reference ?? '')} has no place in row ${this.#number}`);
    }
    if (place.column <= this.#column) throw this.xml.damaged(`the cell ${reference} is out of order, or comes twice`);
    this.#column = place.column;
    this.#hasInline = false;
    this.#cell = { column: place.column, type, style: Number(style ?? 0), value: undefined, formula: undefined };
  }

  /** Some programs write a `v` beside an inline string, which is what counts. */
  #openChild(name: string, cell: StoredCell): void {
    if (name === 'f') cell.formula = '';
    else if (name === 'v' && cell.value === undefined) cell.value = '';
    else if (name === 'is' && !this.#hasInline) this.#hasInline = true;
    else if (name === 'is' || name === 'c' || (name === 'v' && !this.#hasInline)) {
      throw this.xml.damaged(`the cell ${columnLetters(cell.column)}${this.#number} has two values`);
    } else return;
    this.#child = name;
  }

  #closeRow(): void {
    const { isHidden, cells } = this.#row!;
    const end = this.xml.position + this.#skipped;
    if (cells.length > 0) this.rows.push({ number: this.#number, dataStart: this.#dataStart, end, isHidden, cells });
    this.#row = undefined;
  }
}
