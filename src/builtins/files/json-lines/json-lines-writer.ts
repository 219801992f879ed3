import { withJsonParsed } from '../../json-columns.js';
import { FileWriter, type OutputFormat } from '../output/file-writer.js';
import { fileWriterProperties } from '../output/writer-properties.js';
import { jsonText } from '../values/value-text.js';

/** Writes each item as one line of JSON. */
export class JsonLinesWriter extends FileWriter<null> {
  static readonly declaredProperties = fileWriterProperties;

  protected createFormat(): OutputFormat<null> {
    return { line: (item) => jsonText(withJsonParsed(this.context.step, item)), state: () => null };
  }
}
