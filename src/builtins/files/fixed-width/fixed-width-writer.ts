import { declareProperties } from '../../../artifacts/index.js';
import { FormatError, quoted } from '../file-errors.js';
import { TextFileWriter, type WriterFormat } from '../output/text-file-writer.js';
import { ItemCells } from '../output/item-cells.js';
import { fileWriterProperties } from '../output/writer-properties.js';
import { valueText } from '../values/value-text.js';
import { charactersOf, parseFields, type Field } from './fields-property.js';

const fixedWidthWriterProperties = declareProperties({
  ...fileWriterProperties,
  fields: { type: parseFields, required: true, meaning: 'The layout of a line.' },
  nullValue: { type: 'text', meaning: 'The text for null, which is otherwise written as spaces.' },
});

/** Writes items as lines whose fields stand at fixed positions. */
export class FixedWidthWriter extends TextFileWriter {
  static readonly declaredProperties = fixedWidthWriterProperties;
  readonly canPipeline = true;

  protected createFormat(): WriterFormat {
    const { fields: layout, nullValue } = this.context.property.read(fixedWidthWriterProperties);
    const { fields, width } = layout;
    const names = fields.map((field) => field.name);
    const cells = new ItemCells(names, true);
    const gaps = fields.map(({ end }, index) => ' '.repeat((fields[index + 1]?.start ?? width) - end));
    const indent = ' '.repeat(fields[0]!.start);
    const format = (item: unknown): string => {
      const values = cells.of(item);
      return indent + fields.map((field, index) => cellText(values[index], field, nullValue) + gaps[index]).join('');
    };
    return { format };
  }
}

/** Zeros would make another word of the text for null. */
function cellText(value: unknown, field: Field, nullValue: string | undefined): string {
  if (nullValue === undefined || (value !== null && value !== undefined)) return pad(valueText(value), field);
  return pad(nullValue, field.align === 'zero' ? { ...field, align: 'right' } : field);
}

/** A value is never cut to fit: a shortened amount or id would be a wrong one. */
function pad(text: string, { name, start, end, align }: Field): string {
  const room = end - start - charactersOf(text).length;
  if (room < 0) {
    const problem = `${quoted(text)} is longer than the ${end - start} characters of ${quoted(name)}.`;
    throw new FormatError('FIELD_OVERFLOW', `${problem} Shorten it, or widen the field.`);
  }
  if (/[\r\n]/.test(text))
    throw new FormatError('BAD_ITEM', `${quoted(name)} holds a line end. Replace it in a processor.`);
  if (align === 'left') return text + ' '.repeat(room);
  if (align === 'right' || text === '') return ' '.repeat(room) + text;
  return text.replace(/^[+-]?/, (sign) => sign + '0'.repeat(room));
}
