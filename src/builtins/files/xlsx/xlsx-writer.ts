import type { ArtifactContext, ItemWriter } from '../../../artifacts/index.js';
import { textKindOf } from '../../text-kinds.js';
import { columnNamed, indexOfName } from '../column-names.js';
import { FileError, quoted } from '../file-errors.js';
import { keysOfAll, warnOfAbsentColumns } from '../output/item-cells.js';
import { OutputFile, type OutputCheckpoint } from '../output/output-file.js';
import { formOf, headerError, refuseItem } from '../output/writer-rules.js';
import { ColumnTypes } from '../values/column-types.js';
import type { PointEvidence } from '../values/number-text.js';
import { columnLetters } from './cell-reference.js';
import { fittingWidths } from './writing/column-widths.js';
import { cellMaker, headerCells, type Cells, type SheetColumns } from './writing/item-rows.js';
import { sheetName } from './writing/workbook-parts.js';
import { WorkbookStream, type WorkbookState } from './writing/workbook-stream.js';
import { xlsxWriterProperties, type WriterSettings } from './writing/writer-properties.js';

/** The properties that must be the same for every row of a workbook. */
const formProperties = ['columns', 'header', 'types', 'nullValue', 'maxRows'];

interface WorkbookCheckpoint extends OutputCheckpoint, PointEvidence {
  /** A checksum of the properties that shaped it. */
  readonly form: number;
  readonly state: WorkbookState;
}

/** Writes items as the rows of an Excel workbook. */
export class XlsxWriter implements ItemWriter {
  static readonly declaredProperties = xlsxWriterProperties;
  readonly canPipeline = true;
  readonly #context: ArtifactContext;
  readonly #settings: WriterSettings;
  readonly #file: OutputFile;
  /** The columns of which the execution knows that they have numbers or dates as text. */
  readonly #warnedOf = new Set<number>();
  /** Undefined while the writer is closed. */
  #form: number | undefined;
  /** Undefined until there are bytes. */
  #state: WorkbookState | undefined;
  #types: ColumnTypes | undefined;
  #toCells: ((item: unknown) => Cells) | undefined;

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#settings = context.property.read(xlsxWriterProperties);
    this.#file = new OutputFile(this.#settings.path, context);
    // Excel refuses a workbook whose extension is that of another of its formats.
    if (/\.(?:xls[bm]?|ods|csv|gz)$/i.test(this.#settings.path)) {
      throw context.property.invalid('path', 'has the extension of another format. End it in .xlsx.');
    }
  }

  async open(stored: unknown): Promise<void> {
    const checkpoint = stored as WorkbookCheckpoint | null;
    const { property } = this.#context;
    const form = formOf(this.#settings.path, property, formProperties, checkpoint?.form);
    await this.#file.open(checkpoint ?? undefined);
    this.#form = form;
    this.#state = checkpoint?.state;
    this.#types = new ColumnTypes(property, checkpoint ?? undefined);
    this.#toCells = checkpoint ? cellMaker(checkpoint.state.form, this.#settings, this.#types) : undefined;
  }

  async writeItems(items: unknown[]): Promise<void> {
    if (items.length === 0) return;
    const columns = this.#state?.form ?? this.#columnsOf(items);
    if (!this.#state) this.#toCells = cellMaker(columns, this.#settings, this.#types!);
    const rows = items.map((item) => this.#cellsOf(item)).filter((cells) => cells !== undefined);
    if (rows.length === 0) return;
    const workbook = new WorkbookStream(this.#state ?? this.#firstState(columns, rows), this.#settings);
    await workbook.addRows(rows);
    this.#reportSheets(workbook.state.sheets);
    await this.#file.append(workbook.bytes);
    this.#state = workbook.state;
    for (const cells of rows) this.#warnOfText(cells, columns);
  }

  checkpointInfo(): unknown {
    if (this.#form === undefined || !this.#state) return null;
    const { evidence } = this.#types!.numbers;
    return {
      ...this.#file.checkpoint(),
      ...evidence,
      form: this.#form,
      state: this.#state,
    } satisfies WorkbookCheckpoint;
  }

  async close(): Promise<void> {
    try {
      if (this.#form !== undefined && this.#context.step.drained) await this.#publish();
    } finally {
      this.#form = undefined;
      await this.#file.close();
    }
  }

  async #publish(): Promise<void> {
    const workbook = new WorkbookStream(this.#state ?? this.#firstState(this.#columnsOf([]), []), this.#settings);
    await workbook.end();
    this.#reportSheets(workbook.state.sheets);
    await this.#file.append(workbook.bytes);
    await this.#file.publish();
  }

  #columnsOf(items: readonly unknown[]): SheetColumns {
    const { columns: chosen, path } = this.#settings;
    const keys = keysOfAll(items);
    if (chosen) warnOfAbsentColumns(this.#context, path, chosen, items);
    const names = chosen ?? keys;
    const kinds = names.map((name) => textKindOf(this.#context.step, keys[indexOfName(keys, name)] ?? name) ?? null);
    return { names, kinds };
  }

  #firstState(columns: SheetColumns, rows: readonly Cells[]): WorkbookState {
    const { path, header, widths: stated = [] } = this.#settings;
    try {
      const widths = fittingWidths(header ? [headerCells(columns.names), ...rows] : rows);
      for (const [name, width] of widths.length > 0 ? stated : []) {
        widths[columnNamed(this.#context.property, 'widths', name, columns.names)] = width;
      }
      return { form: { ...columns, widths }, sheets: 0, rows: 0, zip: undefined };
    } catch (fault) {
      throw headerError(path, fault);
    }
  }

  /** Undefined for an item that was set aside. */
  #cellsOf(item: unknown): Cells | undefined {
    try {
      return this.#toCells!(item);
    } catch (fault) {
      const { path, onError } = this.#settings;
      refuseItem(item, fault, { path, context: this.#context, rejects: onError === 'reject' });
      return undefined;
    }
  }

  #reportSheets(count: number): void {
    const { path, sheet, maxRows, whenFull } = this.#settings;
    if (count === 1 || count === this.#state?.sheets || whenFull === 'nextSheet') return;
    const full = `A sheet holds ${maxRows} rows and 4 GiB of XML`;
    if (whenFull === 'fail') {
      const remedy = 'Write CSV, or set the property "whenFull" to nextSheet and restart.';
      throw new FileError('SHEET_FULL', `${path}: ${full}, and there are more. ${remedy}`);
    }
    const finding = `${full}, so the rest go on in ${quoted(sheetName(sheet, 2))} and beyond.`;
    const remedy = 'Set the property "whenFull" to nextSheet to confirm that, or to fail.';
    this.#context.warn('SHEET_CONTINUED', `${finding} ${remedy}`, { source: path });
  }

  /** A sum or a filter would pass over such cells. */
  #warnOfText(cells: Cells, { names }: SheetColumns): void {
    for (let index = 0; index < cells.length; index++) {
      const kind = cells[index]?.isInPlaceOf;
      if (!kind || this.#warnedOf.has(index)) continue;
      this.#warnedOf.add(index);
      const column = quoted(names[index] ?? columnLetters(index));
      const finding = `The column ${column} has a ${kind} that a spreadsheet cannot hold exactly, so it is written as text.`;
      const remedy = 'Round such values, or give the column the type text in the property "types".';
      this.#context.warn('WRITTEN_AS_TEXT', `${finding} ${remedy}`, { source: this.#settings.path });
    }
  }
}
