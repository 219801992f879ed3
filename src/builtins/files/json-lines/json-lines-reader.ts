import { declareProperties } from '../../../artifacts/property-declarations.js';
import { Fault, quoted } from '../file-errors.js';
import { FileReader } from '../input/file-reader.js';
import { isBlank, LineParser, placeAfterLines } from '../input/line-parser.js';
import { fileReaderProperties, skipLinesProperties } from '../input/reader-properties.js';
import type { ParserInput, RecordParser, Warn } from '../input/record-parser.js';
import { parseExactJson } from '../values/parse-exact-json.js';
import { repeatedKey } from './repeated-key.js';

const jsonLinesReaderProperties = declareProperties({ ...fileReaderProperties, ...skipLinesProperties });

/** Reads a file with one JSON value on each line. */
export class JsonLinesReader extends FileReader<null> {
  static readonly declaredProperties = jsonLinesReaderProperties;

  protected createParser(input: ParserInput<null>): RecordParser<null> {
    const first = placeAfterLines(input.file, this.context.property.read(jsonLinesReaderProperties).skipLines);
    const head = input.file.head.toString('latin1', first.offset);
    // Some lines of an indented document are valid JSON, so skipping the others would give nonsense.
    if (/^\s*(?:\[\s*\{|\[|\{)[ \t]*[\r\n]/.test(head.slice(0, 200))) {
      const problem = "starts a JSON document of many lines. Put one value on each line, as jq -c '.[]' does.";
      throw new Fault('NOT_JSON_LINES', problem, 'file').at(this.source, first.line, '');
    }
    if (/^\s*\[\s*\{[^\r\n]*$/.test(head.trimEnd())) {
      const finding = 'The file is one JSON array, and is read as one item.';
      input.warn('ONE_JSON_ARRAY', `${finding} For an item of each element, convert it with jq -c '.[]'.`, first.line);
    }
    return new LineParser(input, { first, framing: {}, toItem: itemMaker(input.warn), state: () => null });
  }
}

function itemMaker(warn: Warn): (text: string, line: number) => unknown {
  let hasWarned = false;
  return (text, line) => {
    if (isBlank(text)) return undefined;
    const item = parseLine(text);
    const key = hasWarned ? undefined : repeatedKey(text, item);
    if (key !== undefined) {
      hasWarned = true;
      const finding = `An object has the key ${quoted(key)} twice. Here and in any later line, only the last value is read.`;
      warn('KEY_REPEATED', `${finding} Rename or remove one of them.`, line);
    }
    return item;
  };
}

function parseLine(text: string): unknown {
  try {
    // Files that were joined end to end keep their byte-order marks, which trim takes off.
    const item = parseExactJson(text.trim());
    if (item !== null) return item;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw new Fault('BAD_JSON', `is not JSON: ${error.message.replace(/\p{Cc}/gu, ' ')}. Correct the line.`);
  }
  throw new Fault('BAD_JSON', 'is null, which cannot be an item. Remove the line.');
}
