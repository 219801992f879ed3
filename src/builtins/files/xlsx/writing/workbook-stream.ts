import { headerCells, rowXml, type Cells, type SheetColumns } from './item-rows.js';
import { leadingParts, sheetEnd, sheetPart, sheetStart, trailingParts } from './workbook-parts.js';
import type { WriterSettings } from './writer-properties.js';
import { maxEntrySize, ZipStream, type ZipState } from './zip-stream.js';

/** How every sheet of a workbook is laid out. The first chunk settles it. */
export interface SheetForm extends SheetColumns {
  readonly widths: readonly number[];
}

/** How far a workbook is written. */
export interface WorkbookState {
  readonly form: SheetForm;
  readonly sheets: number;
  /** Those of the last sheet, with its header. */
  readonly rows: number;
  readonly zip: ZipState | undefined;
}

/** Far below the longest string that JavaScript has, which a chunk of long texts could pass. */
const pieceLength = 1024 * 1024;
const maxBytesPerCharacter = 3;

/** Makes the next bytes of a workbook. It leaves the state that it began with as it is. */
export class WorkbookStream {
  readonly #settings: WriterSettings;
  readonly #form: SheetForm;
  readonly #zip: ZipStream;
  #sheets: number;
  #rows: number;

  constructor({ form, sheets, rows, zip }: WorkbookState, settings: WriterSettings) {
    this.#settings = settings;
    this.#form = form;
    this.#sheets = sheets;
    this.#rows = rows;
    this.#zip = new ZipStream(zip);
  }

  get bytes(): Buffer {
    return this.#zip.bytes;
  }

  get state(): WorkbookState {
    return { form: this.#form, sheets: this.#sheets, rows: this.#rows, zip: this.#zip.state };
  }

  async addRows(rows: readonly Cells[]): Promise<void> {
    let xml = this.#sheets === 0 ? await this.#nextSheet() : '';
    for (const cells of rows) {
      let row = rowXml(cells, this.#rows + 1);
      if (!this.#hasRoomFor(xml.length + row.length)) {
        await this.#zip.write(xml + sheetEnd);
        xml = await this.#nextSheet();
        row = rowXml(cells, this.#rows + 1);
      } else if (xml.length > pieceLength) {
        await this.#zip.write(xml);
        xml = '';
      }
      xml += row;
      this.#rows++;
    }
    await this.#zip.write(xml);
  }

  async end(): Promise<void> {
    if (this.#sheets === 0) await this.addRows([]);
    await this.#zip.write(sheetEnd);
    await this.#addParts(trailingParts(this.#settings.sheet, this.#sheets));
    this.#zip.end();
  }

  /** Whether the sheet can take one more row, and so many more characters of XML. */
  #hasRoomFor(length: number): boolean {
    const size = this.#zip.entrySize + (length + sheetEnd.length) * maxBytesPerCharacter;
    return this.#rows < this.#settings.maxRows && size <= maxEntrySize;
  }

  /** Begins a sheet's part, and gives the XML that it starts with. */
  async #nextSheet(): Promise<string> {
    const { names, widths } = this.#form;
    const hasHeader = this.#settings.header && names.length > 0;
    if (this.#sheets === 0) await this.#addParts(leadingParts());
    this.#zip.begin(sheetPart(++this.#sheets));
    this.#rows = Number(hasHeader);
    return sheetStart(widths, hasHeader) + (hasHeader ? rowXml(headerCells(names), 1) : '');
  }

  async #addParts(parts: readonly (readonly [name: string, text: string])[]): Promise<void> {
    for (const [name, text] of parts) {
      this.#zip.begin(name);
      await this.#zip.write(text);
    }
  }
}
