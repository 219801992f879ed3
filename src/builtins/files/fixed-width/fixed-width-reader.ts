import { declareProperties } from '../../../artifacts/index.js';
import { FileReader } from '../input/file-reader.js';
import { isBlank, LineParser, placeAfterLines } from '../input/line-parser.js';
import { fileReaderProperties, skipLinesProperties } from '../input/reader-properties.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { trailerProperties, type TrailerField } from '../trailer/trailer-properties.js';
import { Trailer } from '../trailer/trailer.js';
import { ColumnTypes } from '../values/column-types.js';
import type { PointEvidence } from '../values/number-text.js';
import { valueProperties } from '../values/value-properties.js';
import { cutLineWatch } from './cut-line.js';
import { charactersOf, cut, parseFields, parseFieldsOrFiller, type Field } from './fields-property.js';
import { columnsOf, itemMaker } from './fixed-width-items.js';
import { checkLineEnds, checkRecordLengths, recordLengthProperties } from './record-length.js';
import { recordTypesOf, typeOfLine, type RecordType } from './record-types.js';

const fixedWidthReaderProperties = declareProperties({
  ...fileReaderProperties,
  fields: {
    type: parseFields,
    required: { unless: 'fields.PREFIX' },
    meaning: 'The layout of each line that no `fields.PREFIX` fits.',
  },
  'fields.PREFIX': {
    type: parseFieldsOrFiller,
    meaning: 'The layout of the lines that start with PREFIX.',
  },
  ...recordLengthProperties,
  ...skipLinesProperties,
  header: { type: 'boolean', default: false, meaning: '`true` passes over one more line.' },
  shortLines: {
    type: ['fail', 'pad'],
    default: 'fail',
    meaning: '`pad` accepts a line that stops before its last field.',
  },
  ...valueProperties,
  ...trailerProperties,
});

/** Reads a file whose fields stand at fixed positions, as objects. */
export class FixedWidthReader extends FileReader<PointEvidence> {
  static readonly declaredProperties = fixedWidthReaderProperties;
  readonly canPipeline = true;
  readonly #settings = this.context.property.read(fixedWidthReaderProperties);
  readonly #trailer = Trailer.from(this.#settings, this.context.property);

  protected async createRecordParser(input: ParserInput<PointEvidence>): Promise<RecordParser<PointEvidence>> {
    const settings = this.#settings;
    const { file, warn } = input;
    const recordTypes = recordTypesOf(settings['fields.PREFIX'], settings.fields);
    const types = new ColumnTypes(this.context.property, input.state);
    const padsShortLines = settings.shortLines === 'pad';
    const warnOfBytes = file.encoding === undefined || file.encoding === 'utf8' ? warn : undefined;
    const toItem = itemMaker({ recordTypes, types, padsShortLines, warnOfBytes });

    const framing = { recordLength: this.#recordLength(recordTypes) };
    const skipLines = settings.skipLines + (settings.header ? 1 : 0);
    if (framing.recordLength === undefined) checkLineEnds(input, recordTypes, skipLines + (this.#trailer?.lines ?? 0));
    else await checkRecordLengths(input, framing.recordLength, padsShortLines);
    const first = placeAfterLines(file, skipLines, framing);

    await this.#trailer?.setApart(input, framing);
    if (this.#trailer && first.offset > file.recordsEnd) throw this.#trailer.missing(file.path);
    const columns = columnsOf(recordTypes);
    await this.#trailer?.prove(input, {
      first,
      framing,
      columns,
      recordTypes: recordTypes.flatMap(({ prefix }) => prefix ?? []),
      nullValue: types.nullValue,
      numbers: types.numbers.copy(),
      isBlank,
      typeOf: (text) => typeOfLine(recordTypes, text)?.prefix,
      cellOf: (text, column) =>
        textOf(
          text,
          fieldsOf(recordTypes, text).find(({ name }) => name === columns[column]),
        ),
      fieldOf: (text, field) => textOf(text, placeOf(field, fieldsOf(recordTypes, text))),
    });
    const mayBeCut = framing.recordLength === undefined && !padsShortLines;
    const onUnended = mayBeCut ? cutLineWatch(input, recordTypes, first) : undefined;
    return new LineParser(input, {
      first,
      framing,
      isPositional: true,
      toItem,
      onUnended,
      state: () => types.numbers.evidence,
    });
  }

  #recordLength(recordTypes: readonly RecordType[]): number | undefined {
    const { property } = this.context;
    const length = this.#settings.recordLength;
    const width = Math.max(...recordTypes.map((type) => type.fields.at(-1)?.end ?? 0));
    if (length === undefined || length >= width) return length;
    throw property.invalid('recordLength', `is ${length}, but the fields take ${width} characters.`);
  }
}

type Span = Pick<Field, 'start' | 'end'>;

function fieldsOf(recordTypes: readonly RecordType[], text: string): readonly Field[] {
  return typeOfLine(recordTypes, text)?.fields ?? [];
}

function placeOf({ first, last }: TrailerField, fields: readonly Field[]): Span | undefined {
  return last === undefined ? fields[first - 1] : { start: first - 1, end: last };
}

function textOf(text: string, span: Span | undefined): string {
  return span ? cut(charactersOf(text), span.start, span.end) : '';
}
