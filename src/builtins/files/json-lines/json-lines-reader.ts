import { declareProperties } from '../../../artifacts/property-declarations.js';
import { Fault } from '../file-errors.js';
import { FileReader } from '../input/file-reader.js';
import { isBlank, LineParser, placeAfterLines } from '../input/line-parser.js';
import { fileReaderProperties, skipLinesProperties } from '../input/reader-properties.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { parseExactJson } from '../values/parse-exact-json.js';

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
    return new LineParser(input, { first, framing: {}, toItem, state: () => null });
  }
}

function toItem(text: string): unknown {
  if (isBlank(text)) return undefined;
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
