import type { ArtifactContext } from '../../../artifacts/artifact-context.js';
import { FileReader } from '../input/file-reader.js';
import { isBlank, LineParser, placeAfterLines, skipLinesProperty } from '../input/line-parser.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { trailerProperties, type TrailerField } from '../trailer/trailer-properties.js';
import { Trailer } from '../trailer/trailer.js';
import { ColumnTypes } from '../values/column-types.js';
import type { PointEvidence } from '../values/number-text.js';
import { charactersOf, cut, type Field } from './fields-property.js';
import { columnsOf, itemMaker } from './fixed-width-items.js';
import { checkLineEnds, checkRecordLengths, recordLengthProperty } from './record-length.js';
import { recordTypesProperty, typeOfLine, type RecordType } from './record-types.js';

/** Reads a file whose fields stand at fixed positions, as objects. */
export class FixedWidthReader extends FileReader<PointEvidence> {
  readonly #trailer: Trailer | undefined;

  constructor(context: ArtifactContext) {
    super(context);
    const rules = trailerProperties(context.property, 'fixed width');
    this.#trailer = rules && new Trailer(rules, context.property);
  }

  protected async createParser(input: ParserInput<PointEvidence>): Promise<RecordParser<PointEvidence>> {
    const { property } = this.context;
    const { file, warn } = input;
    const recordTypes = recordTypesProperty(this.context);
    const types = new ColumnTypes(this.context, input.state);
    const padsShortLines = property.oneOf('shortLines', ['fail', 'pad'], 'fail') === 'pad';
    const warnOfBytes = file.encoding === undefined || file.encoding === 'utf8' ? warn : undefined;
    const toItem = itemMaker({ recordTypes, types, padsShortLines, warnOfBytes });

    const framing = { recordLength: this.#recordLength(recordTypes) };
    if (framing.recordLength === undefined) checkLineEnds(input, recordTypes);
    else await checkRecordLengths(input, framing.recordLength, padsShortLines);
    const skipLines = (skipLinesProperty(property) ?? 0) + (property.boolean('header', false) ? 1 : 0);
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
    return new LineParser(input, { first, framing, toItem, state: () => types.numbers.evidence });
  }

  #recordLength(recordTypes: readonly RecordType[]): number | undefined {
    const { property } = this.context;
    const length = recordLengthProperty(property);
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
