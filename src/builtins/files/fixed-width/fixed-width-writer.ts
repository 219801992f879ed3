import { Fault, quoted } from '../file-errors.js';
import { FileWriter, type OutputFormat } from '../output/file-writer.js';
import { ItemCells } from '../output/item-cells.js';
import { valueText } from '../values/value-text.js';
import { charactersOf, fieldsProperty, type Field } from './fields-property.js';

/** Writes items as lines whose fields stand at fixed positions. */
export class FixedWidthWriter extends FileWriter<null> {
  protected createFormat(): OutputFormat<null> {
    const { fields, width } = fieldsProperty(this.context.property);
    const names = fields.map((field) => field.name);
    const cells = new ItemCells(names, true);
    const gaps = fields.map(({ end }, index) => ' '.repeat((fields[index + 1]?.start ?? width) - end));
    const indent = ' '.repeat(fields[0]!.start);
    const line = (item: unknown): string => {
      const values = cells.of(item);
      return indent + fields.map((field, index) => pad(valueText(values[index]), field) + gaps[index]).join('');
    };
    return { line, state: () => null };
  }
}

/** A value is never cut to fit: a shortened amount or id would be a wrong one. */
function pad(text: string, { name, start, end, align }: Field): string {
  const room = end - start - charactersOf(text).length;
  if (room < 0) {
    const problem = `${quoted(text)} is longer than the ${end - start} characters of ${quoted(name)}.`;
    throw new Fault('FIELD_OVERFLOW', `${problem} Shorten it, or widen the field.`);
  }
  if (/[\r\n]/.test(text)) throw new Fault('BAD_ITEM', `${quoted(name)} holds a line end. Replace it in a processor.`);
  if (align === 'left') return text + ' '.repeat(room);
  if (align === 'right' || text === '') return ' '.repeat(room) + text;
  return text.replace(/^[+-]?/, (sign) => sign + '0'.repeat(room));
}
