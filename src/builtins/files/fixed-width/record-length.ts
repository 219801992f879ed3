import { declareProperties } from '../../../artifacts/property-declarations.js';
import { Fault } from '../file-errors.js';
import { blockOf } from '../input/block-stream.js';
import { isBlank } from '../input/line-parser.js';
import type { ParserInput } from '../input/record-parser.js';
import { walkRecords } from '../input/walk-records.js';
import { charactersOf, cut, type FieldLayout } from './fields-property.js';

/** For the reader, and for a mapper that splits its file. */
export const recordLengthProperties = declareProperties({
  recordLength: {
    type: 'integer',
    min: 1,
    max: 1_000_000,
    meaning: 'The characters in each record, for a file with no line ends. A record then counts as a line.',
  },
});

/** With no line ends to start afresh from, one missing character shifts every later record. So this comes first. */
export async function checkRecordLengths(
  { file, decoder, maxRecordBytes }: ParserInput<unknown>,
  recordLength: number,
  padsShortLines: boolean,
): Promise<void> {
  const walk = { from: { offset: file.textStart, line: 1 }, framing: { recordLength }, maxRecordBytes };
  // A length that counts a line end after each record is right too.
  let lineEndLength = 0;
  await walkRecords(file, walk, ({ start, end, line }, block) => {
    const refusal = (problem: string): Error => new Fault('LINE_LENGTH', problem, 'file').at(file.path, line, '');
    const raw = block.text.slice(start, end);
    if (isBlank(raw)) return;
    const isLast = block.last && end === block.text.length;
    const unended = raw.replace(/\r?\n?\x1a?$/, ''); // eslint-disable-line no-control-regex
    if (/[\r\n]/.test(unended)) {
      throw refusal(`has a line end within its ${recordLength} characters. Correct or remove "recordLength".`);
    }
    if (!isLast) lineEndLength = raw.length - unended.length;
    if (!isLast || padsShortLines) return;
    const { length } = charactersOf(decoder.decodeLeniently(block, start, start + unended.length));
    if (length + lineEndLength >= recordLength) return;
    const remedy = 'The file is cut short, or "recordLength" is wrong. It counts characters, not bytes.';
    throw refusal(`the last record, has ${length} of ${recordLength} characters. ${remedy}`);
  });
}

/** A file of one line, with room for several records in it, most likely lacks its line ends. */
export function checkLineEnds({ file, decoder, warn }: ParserInput<unknown>, layouts: readonly FieldLayout[]): void {
  const head = blockOf(file.head, 0, 0, file.headIsWhole);
  const lineEnd = head.text.search(/[\r\n]/);
  if (lineEnd >= 0 && !isBlank(head.text.slice(lineEnd).trim())) return;
  const width = Math.max(...layouts.map((layout) => layout.width));
  const line = charactersOf(decoder.decodeLeniently(head, file.textStart, lineEnd < 0 ? head.text.length : lineEnd));
  if (line.length < 2 * width || cut(line, width) === '') return;
  const problem =
    `is the only line, and is long enough for several records of ${width} characters. ` +
    'If the file has no line ends, set the property "recordLength". If it is one record, end "fields" with filler.';
  // Fields that are given by position may well be a few of those in one long record.
  if (lineEnd >= 0 && layouts.every(({ partial }) => partial)) warn('LINE_ENDS_MISSING', `This ${problem}`, 1);
  else throw new Fault('LINE_LENGTH', problem, 'file').at(file.path, 1, '');
}
