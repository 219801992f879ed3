import type { ParserInput, Place } from '../input/record-parser.js';
import { charactersOf } from './fields-property.js';
import { typeOfLine, type RecordType } from './record-types.js';

/** A line may stop within its last field. But in a file of whole lines, a last one that does so was probably cut off. */
export function cutLineWatch(
  { file, warn }: Pick<ParserInput<unknown>, 'file' | 'warn'>,
  recordTypes: readonly RecordType[],
  first: Place,
): (text: string, line: number) => void {
  const isShort = (text: string): boolean => charactersOf(text).length < (typeOfLine(recordTypes, text)?.width ?? 0);
  return (text, line) => {
    if (!isShort(text)) return;
    // Latin-1 overstates the length of a line at worst.
    const above = file.head
      .toString('latin1', first.offset)
      .split(/[\r\n]+/)
      .slice(0, -1);
    if (above.length === 0 || above.some(isShort)) return;
    const finding = 'The file ends within the last field of this line, whereas the lines above are whole.';
    warn(
      'LAST_LINE_SHORT',
      `${finding} Check that it was not cut short, or set the property "shortLines" to pad.`,
      line,
    );
  };
}
