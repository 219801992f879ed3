import { blankItem, listProperty } from '../column-names.js';
import { Fault, quoted } from '../file-errors.js';
import { blockOf } from '../input/block-stream.js';
import { FileReader } from '../input/file-reader.js';
import { isBlank, LineParser, skipLinesProperty } from '../input/line-parser.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { ColumnTypes } from '../values/column-types.js';
import { columnsUnderHeader, columnsWithoutHeader, type CsvColumns } from './csv-columns.js';
import { detectLayout, type CsvLayout } from './csv-layout.js';
import { delimiterProperty } from './delimiter-property.js';
import { splitFields } from './split-fields.js';

/** What was detected at the start. A restart keeps to it, even if a corrected line would now suggest otherwise. */
interface CsvState {
  delimiter: string;
  skipLines: number;
  doubtsPoint: boolean;
}

/** Reads a CSV file as objects keyed by its header. */
export class CsvReader extends FileReader<CsvState> {
  protected createParser(input: ParserInput<CsvState>): RecordParser<CsvState> {
    const { property, log } = this.context;
    const { file, state } = input;
    const types = new ColumnTypes(property, state?.doubtsPoint);
    const wanted = listProperty(property, 'columns');
    const hasHeader = property.boolean('header', true);
    const layout = detectLayout(file, {
      delimiter: delimiterProperty(property) ?? state?.delimiter,
      skipLines: state?.skipLines ?? skipLinesProperty(property) ?? (hasHeader ? undefined : 0),
      names: wanted ?? types.names,
    });
    const { delimiter, rows, top } = layout;
    const columns = this.#columns(input, layout, wanted, hasHeader);
    if (layout.titleRows > 0) log.info(`${file.path}: the lines above line ${top.line} are passed over as a title.`);

    const records = rows.slice(hasHeader ? 1 : 0).map((row) => row.fields);
    types.learnFrom(columns.fields, records, delimiter === ';');
    const trim = property.boolean('trim', hasHeader && isSpacedOut(rows[0]?.fields ?? []));
    return new LineParser(input, {
      first: (hasHeader ? rows[0]?.next : undefined) ?? top,
      delimiter,
      toItem: rows.length > 0 ? itemMaker(columns, types, delimiter, trim) : () => undefined,
      state: () => ({ delimiter, skipLines: top.line - 1, doubtsPoint: types.numbers.doubtsPoint }),
    });
  }

  #columns(
    { file, decoder }: ParserInput<CsvState>,
    { rows, top, delimiter }: CsvLayout,
    wanted: string[] | undefined,
    hasHeader: boolean,
  ): CsvColumns {
    const [first] = rows;
    try {
      if (!first && file.headIsWhole) return { fields: [], kept: [] };
      if (!first) {
        const problem = `no row ends within the first ${file.head.length} bytes. Look for an unclosed quote.`;
        throw new Fault('RECORD_TOO_LARGE', problem, 'file');
      }
      if (!hasHeader) return columnsWithoutHeader(first, wanted);
      // The sample was read leniently, but a header must be sound in its encoding and its quotes.
      const text = decoder.decode(blockOf(file.head, 0, 0, false), first.start.offset, first.next.offset, top.line);
      splitFields(text.trimEnd(), delimiter, false);
      return columnsUnderHeader(rows, wanted, this.context.property.optional('header') !== undefined);
    } catch (fault) {
      throw fault instanceof Fault ? new Fault(fault.code, fault.message, 'file').at(file.path, top.line, '') : fault;
    }
  }
}

/** A header typed as `id, name, amount` shows that the spaces around the delimiters are not data. */
function isSpacedOut(header: readonly string[]): boolean {
  return (
    header.length > 1 && header.slice(1).every((name, index) => name.startsWith(' ') || header[index]!.endsWith(' '))
  );
}

function itemMaker(
  columns: CsvColumns,
  types: ColumnTypes,
  delimiter: string,
  trim: boolean,
): (text: string) => unknown {
  const { fields: names, kept } = columns;
  const converters = types.convertersFor(names);
  const blank = blankItem(kept.map((index) => names[index]!));
  return (text) => {
    const mayBeBlank = !(text.charCodeAt(0) > 32) || text.startsWith(delimiter);
    if (mayBeBlank && isBlank(text.replaceAll(delimiter, ''))) return undefined;
    const fields = splitFields(text, delimiter, trim);
    if (fields.length !== names.length) checkPadding(fields, names.length, delimiter);
    const item = { ...blank };
    for (const index of kept) {
      const convert = converters[index];
      item[names[index]!] = convert === undefined ? fields[index] : convert(fields[index]!);
    }
    return item;
  };
}

/** A record may be wider than the table only by empty cells. */
function checkPadding(fields: readonly string[], width: number, delimiter: string): void {
  if (fields.length > width && fields.slice(width).every(isBlank)) return;
  const remedy = fields.length > width ? `Put quotes around a value that holds ${quoted(delimiter)}` : 'Complete it';
  const problem = `has ${fields.length} ${fields.length === 1 ? 'field' : 'fields'}, but the table has ${width}.`;
  throw new Fault('FIELD_COUNT', `${problem} ${remedy}, or check the properties "delimiter" and "skipLines".`);
}
