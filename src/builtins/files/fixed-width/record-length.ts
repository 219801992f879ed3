import { declareProperties } from '../../../artifacts/index.js';
import { FormatError } from '../file-errors.js';
import { blockOf, textBeforeEndMark } from '../input/block-stream.js';
import { isBlank } from '../input/line-parser.js';
import { RecordCursor } from '../input/record-cursor.js';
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
  const check = padsShortLines ? 'padded recordLength' : 'recordLength';
  if (file.checked[check] === recordLength) return;
  const walk = { from: { offset: file.textStart, line: 1 }, framing: { recordLength }, maxRecordBytes };
  // A length that counts a line end after each record is right too.
  let lineEndLength = 0;
  await walkRecords(file, walk, ({ start, end, line }, block) => {
    const refusal = (problem: string): Error => new FormatError('LINE_LENGTH', problem, 'file').at(file.path, line, '');
    const raw = block.text.slice(start, end);
    if (isBlank(raw)) return;
    const isLast = block.last && end === textBeforeEndMark(block).length;
    const unended = raw.replace(/\r?\n?$/, '');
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
  file.checked[check] = recordLength;
}

/**
 * A file whose records are all on one line, with room for several in it, most likely lacks its line ends. A header and
 * a trailer, which take `otherLines`, may have theirs.
 */
export function checkLineEnds(input: ParserInput<unknown>, layouts: readonly FieldLayout[], otherLines: number): void {
  const lines = firstLines(input, otherLines + 2);
  if (lines.length > otherLines + 1) return;
  const [longest, second] = lines.sort((a, b) => b.characters.length - a.characters.length);
  if (!longest) return;
  const { characters, line, isEnded } = longest;
  const width = Math.max(...layouts.map((layout) => layout.width));
  if (characters.length < 2 * Math.max(width, second?.characters.length ?? 0) || cut(characters, width) === '') return;
  const problem =
    `is the only line of records, and is long enough for several of ${width} characters. ` +
    'If the file has no line ends, set the property "recordLength". If it is one record, end "fields" with filler.';
  // Fields that are given by position may well be a few of those in one long record.
  if ((isEnded || second) && layouts.every(({ partial }) => partial)) {
    input.warn('LINE_ENDS_MISSING', `This ${problem}`, line);
  } else throw new FormatError('LINE_LENGTH', problem, 'file').at(input.file.path, line, '');
}

interface Line {
  readonly characters: string | string[];
  readonly line: number;
  readonly isEnded: boolean;
}

/** The first lines that are not blank. The last may be cut off by the end of the file's head. */
function firstLines({ file, decoder }: ParserInput<unknown>, count: number): Line[] {
  const head = blockOf(file.head, 0, 0, true);
  const cursor = new RecordCursor(head, 1);
  cursor.position = file.textStart;
  const lines: Line[] = [];
  while (lines.length < count && cursor.next()) {
    const { start, end, line, position } = cursor;
    const text = decoder.decodeLeniently(head, start, end);
    if (!isBlank(text)) lines.push({ characters: charactersOf(text), line, isEnded: position > end });
  }
  return lines;
}
