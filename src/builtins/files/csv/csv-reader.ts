import { announceTextKinds } from '../../text-kinds.js';
import { announceKeyOrder } from '../../item-keys.js';
import { indexOfName } from '../column-names.js';
import { FormatError } from '../file-errors.js';
import { blockOf } from '../input/block-stream.js';
import { FileReader } from '../input/file-reader.js';
import { LineParser } from '../input/line-parser.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { Trailer } from '../trailer/trailer.js';
import { ColumnTypes } from '../values/column-types.js';
import type { PointEvidence } from '../values/number-text.js';
import { columnsUnderHeader, columnsWithoutHeader, type CsvColumns } from './csv-columns.js';
import {
  mergedRowsWatch,
  reportTitle,
  warnOfGuards,
  warnOfLoneHeader,
  warnOfRecordAsHeader,
  warnOfRepeatedHeader,
  warnOfTitle,
} from './csv-doubts.js';
import { isBlankRow, itemMaker } from './csv-items.js';
import { detectLayout, type CsvLayout } from './csv-layout.js';
import { csvReaderProperties } from './csv-reader-properties.js';
import { quotingOf } from './dialect-properties.js';
import { unguardFormula } from './formula-guard.js';
import { splitFields } from './split-fields.js';

/** What was detected at the start. A restart keeps to it, even if a corrected line would now suggest otherwise. */
interface CsvState extends PointEvidence {
  delimiter: string;
  skipLines: number;
  /** Whether those lines were taken for a title, which the restart's execution must say too. */
  titled?: boolean;
}

/** Reads a CSV file as objects keyed by its header. */
export class CsvReader extends FileReader<CsvState> {
  static readonly declaredProperties = csvReaderProperties;
  readonly canPipeline = true;
  readonly #settings = this.context.property.read(csvReaderProperties);
  readonly #trailer = Trailer.from(this.#settings, this.context.property);

  protected async createRecordParser(input: ParserInput<CsvState>): Promise<RecordParser<CsvState>> {
    const { property } = this.context;
    const { file, state, warn } = input;
    const types = new ColumnTypes(property, state);
    const settings = this.#settings;
    const hasHeader = settings.header ?? true;
    await this.#trailer?.setApart(input, {});
    const layout = detectLayout(file, {
      ...quotingOf(property),
      delimiter: settings.delimiter ?? state?.delimiter,
      skipLines: state?.skipLines ?? settings.skipLines ?? (hasHeader ? undefined : 0),
      names: settings.columns ?? types.names,
    });
    const { dialect, rows, top } = layout;
    const { delimiter } = dialect;
    this.#reportDoubts(input, layout);
    const columns = this.#columns(input, layout);
    announceTextKinds(this.context.step, types.textKindsOf(columns.fields));
    announceKeyOrder(
      this.context.step,
      columns.kept.map((index) => columns.fields[index]!),
    );
    this.findings = {
      delimiter: delimiter === '\t' ? 'tab' : delimiter,
      header: hasHeader && rows[0] ? `line ${rows[0].start.line}` : 'none',
    };
    const records = rows.slice(hasHeader ? 1 : 0).map((row) => row.fields);
    const cellsOf = (names: string[]): string[] =>
      names.map((name) => indexOfName(columns.fields, name)).flatMap((at) => records.map((fields) => fields[at] ?? ''));
    const summed = types.numbers.copy();
    summed.learnFrom(cellsOf([...types.numericNames, ...(this.#trailer?.summedColumns ?? [])]), delimiter === ';');
    types.numbers.learnFrom(cellsOf(types.numericNames), delimiter === ';');

    const first = (hasHeader ? rows[0]?.next : undefined) ?? top;
    await this.#trailer?.prove(input, {
      first,
      framing: { dialect },
      columns: columns.fields,
      recordTypes: [],
      nullValue: types.nullValue,
      numbers: summed,
      isBlank: (text) => isBlankRow(text, delimiter),
      typeOf: () => undefined,
      cellOf: (text, column) => splitFields(text, dialect)[column] ?? '',
      fieldOf: (text, field) => splitFields(text, dialect)[field.first - 1],
    });

    const format = {
      dialect,
      columns,
      types,
      trim: settings.trim ?? (hasHeader && isSpacedOut(rows[0]?.fields ?? [])),
      padsShortLines: settings.shortLines === 'pad',
      unguards: settings.escapeFormulas ?? false,
      warnsOfGuards: settings.warnOfGuards,
      warn,
    };
    const toItem = rows.length > 0 ? itemMaker(format) : () => undefined;
    const titled = state?.titled ?? layout.title.verdict === 'likely';
    const quoteIsStated = settings.quote !== undefined;
    return new LineParser(input, {
      first,
      framing: { dialect },
      toItem: hasHeader && rows[0] ? warnOfRepeatedHeader(toItem, rows[0].text, warn) : toItem,
      onManyLines: quoteIsStated ? undefined : mergedRowsWatch(format),
      state: () => ({ delimiter, skipLines: top.line - 1, titled, ...types.numbers.evidence }),
    });
  }

  /** A property that the user has set settles the doubt that it answers. */
  #reportDoubts({ file, state, warn }: ParserInput<CsvState>, layout: CsvLayout): void {
    const { skipLines, header, columns, escapeFormulas } = this.#settings;
    reportTitle(file.path, layout, warn);
    if (state?.titled && skipLines === undefined) warnOfTitle(layout.top.line, warn);
    if (header === undefined && columns === undefined) warnOfRecordAsHeader(layout, warn);
    if (header !== false && !this.#trailer) warnOfLoneHeader(file, layout, warn);
    if (escapeFormulas === undefined) warnOfGuards(layout, warn);
  }

  #columns({ file, decoder, state }: ParserInput<CsvState>, { rows, top, dialect }: CsvLayout): CsvColumns {
    const { header, columns: wanted, escapeFormulas, skipLines } = this.#settings;
    const hasHeader = header ?? true;
    const [first] = rows;
    try {
      if (!first && file.headIsWhole) {
        if (hasHeader && this.#trailer) throw this.#trailer.missing(file.path);
        return { fields: [], kept: [] };
      }
      if (!first) {
        const problem = `no row ends within the first ${file.head.length} bytes. Look for an unclosed quote.`;
        throw new FormatError('RECORD_TOO_LARGE', problem, 'file');
      }
      if (!hasHeader) return columnsWithoutHeader(first, wanted);
      // The sample was read leniently, but a header must be sound in its encoding and its quotes.
      const text = decoder.decode(blockOf(file.head, 0, 0, false), first.start.offset, first.next.offset, top.line);
      splitFields(text.trimEnd(), dialect);
      const names = escapeFormulas ? first.fields.map(unguardFormula) : first.fields;
      return columnsUnderHeader([{ ...first, fields: names }, ...rows.slice(1)], {
        wanted,
        mayRename: header !== undefined,
        mayBeTitle: state === undefined && skipLines === undefined,
      });
    } catch (fault) {
      throw fault instanceof FormatError
        ? new FormatError(fault.code, fault.message, 'file').at(file.path, top.line, '')
        : fault;
    }
  }
}

/** A header typed as `id, name, amount` shows that the spaces around the delimiters are not data. */
function isSpacedOut(header: readonly string[]): boolean {
  return (
    header.length > 1 && header.slice(1).every((name, index) => name.startsWith(' ') || header[index]!.endsWith(' '))
  );
}
