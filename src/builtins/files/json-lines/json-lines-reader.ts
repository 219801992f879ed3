import { declareProperties } from '../../../artifacts/index.js';
import { announceJsonSource } from '../../json-columns.js';
import { FileError, FormatError } from '../file-errors.js';
import { fileReaderProperties, skipLinesProperties } from '../input/reader-properties.js';
import { TextFileReader, type ReaderFormat, type TextFile } from '../input/text-file-reader.js';
import { jsonParser } from '../json/json-parser.js';

const jsonLinesReaderProperties = declareProperties({ ...fileReaderProperties, ...skipLinesProperties });

/** Reads a file with one JSON value on each line. */
export class JsonLinesReader extends TextFileReader {
  static readonly declaredProperties = jsonLinesReaderProperties;
  readonly canPipeline = true;

  protected createFormat(file: TextFile): ReaderFormat {
    const { skipLines } = this.context.property.read(jsonLinesReaderProperties);
    const sample = file.sample(skipLines);
    const line = skipLines + 1;
    // Some lines of an indented document are valid JSON, so skipping the others would give nonsense.
    if (/^\s*(?:\[\s*\{|\[|\{)[ \t]*[\r\n]/.test(sample.slice(0, 200))) {
      const problem = 'starts a JSON document of many lines. Read it with jsonReader, or put one value on each line.';
      throw new FileError('NOT_JSON_LINES', `${file.path}:${line}: line ${line}, ${problem}`);
    }
    if (/^\s*\[\s*\{[^\r\n]*$/.test(sample.trimEnd())) {
      const finding = 'The file is one JSON array, and is read as one item.';
      file.warn('ONE_JSON_ARRAY', `${finding} For an item of each element, use jsonReader.`, line);
    }
    announceJsonSource(this.context.step);
    return { skipLines, parse: itemMaker(file) };
  }
}

function itemMaker({ warn }: TextFile): (text: string, line: number) => unknown {
  const parseJson = jsonParser(warn);
  return (text, line) => {
    try {
      const item = parseJson(text.trim(), line);
      if (item !== null) return item;
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      throw new FormatError('BAD_JSON', `is not JSON: ${error.message.replace(/\p{Cc}/gu, ' ')}. Correct the line.`);
    }
    throw new FormatError('BAD_JSON', 'is null, which cannot be an item. Remove the line.');
  };
}
