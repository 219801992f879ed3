import { blankItem } from '../column-names.js';
import { Fault, quoted } from '../file-errors.js';
import { FileReader } from '../input/file-reader.js';
import { isBlank, LineParser, placeAfterLines, skipLinesProperty } from '../input/line-parser.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { ColumnTypes } from '../values/column-types.js';
import { charactersOf, fieldsProperty, type FieldLayout } from './fields-property.js';

interface FixedWidthState {
  doubtsPoint: boolean;
}

/** Reads a file whose fields stand at fixed positions, as objects. */
export class FixedWidthReader extends FileReader<FixedWidthState> {
  protected createParser(input: ParserInput<FixedWidthState>): RecordParser<FixedWidthState> {
    const { property } = this.context;
    const layout = fieldsProperty(property);
    const names = layout.fields.map((field) => field.name);
    const types = new ColumnTypes(property, input.state?.doubtsPoint);
    const converters = types.convertersFor(names);
    const blank = blankItem(names);
    const padsShortLines = property.oneOf('shortLines', ['fail', 'pad'], 'fail') === 'pad';
    const skipLines = (skipLinesProperty(property) ?? 0) + (property.boolean('header', false) ? 1 : 0);
    const toItem = (text: string): unknown => {
      if (isBlank(text)) return undefined;
      const line = charactersOf(text);
      checkLength(line, layout, padsShortLines);
      const item = { ...blank };
      layout.fields.forEach(({ name, start, end }, index) => {
        const [cell, convert] = [cut(line, start, end), converters[index]];
        item[name] = convert ? convert(cell) : cell;
      });
      return item;
    };
    const state = (): FixedWidthState => ({ doubtsPoint: types.numbers.doubtsPoint });
    return new LineParser(input, { first: placeAfterLines(input.file, skipLines), toItem, state });
  }
}

function cut(line: string | string[], start: number, end?: number): string {
  return (typeof line === 'string' ? line.slice(start, end) : line.slice(start, end).join('')).trim();
}

/** Editors trim the spaces at the end of a line, so it may stop anywhere in a last field that is padded with them. */
function checkLength(line: string | string[], { fields, width, partial }: FieldLayout, padsShortLines: boolean): void {
  const last = fields.at(-1)!;
  if (line.length < (last.align === 'left' ? last.start : last.end) && !padsShortLines) {
    const remedy = 'Complete it, or set the property "shortLines" to pad.';
    throw new Fault('LINE_LENGTH', `has ${line.length} characters, too few for ${quoted(last.name)}. ${remedy}`);
  }
  if (line.length > width && !partial && cut(line, width) !== '') {
    const remedy = 'Correct it, or end the property "fields" with filler, such as _:20.';
    throw new Fault('LINE_LENGTH', `has ${line.length} characters, but the fields take ${width}. ${remedy}`);
  }
}
