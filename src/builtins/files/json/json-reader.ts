import { declareProperties } from '../../../artifacts/index.js';
import { announceJsonSource } from '../../json-columns.js';
import { FileReader } from '../input/file-reader.js';
import { fileReaderProperties } from '../input/reader-properties.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { JsonArrayParser, type JsonState } from './json-array-parser.js';
import { pointerProperties } from './json-pointer.js';

const jsonReaderProperties = declareProperties({ ...fileReaderProperties, ...pointerProperties });

/** Reads each element of one array in a JSON document. */
export class JsonReader extends FileReader<JsonState> {
  static readonly declaredProperties = jsonReaderProperties;
  readonly canPipeline = true;

  protected createRecordParser(input: ParserInput<JsonState>): RecordParser<JsonState> {
    const { property } = this.context;
    if (input.isRange) {
      throw property.invalid('path', 'is a range, but a JSON document cannot be split. Use filesMapper.');
    }
    announceJsonSource(this.context.step);
    return new JsonArrayParser(input, property.read(jsonReaderProperties).pointer ?? []);
  }
}
