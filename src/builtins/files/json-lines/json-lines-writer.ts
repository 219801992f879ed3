import { withJsonParsed } from '../../json-columns.js';
import { TextFileWriter, type WriterFormat } from '../output/text-file-writer.js';
import { fileWriterProperties } from '../output/writer-properties.js';
import { jsonText } from '../values/value-text.js';

/** Writes each item as one line of JSON. */
export class JsonLinesWriter extends TextFileWriter {
  static readonly declaredProperties = fileWriterProperties;
  readonly canPipeline = true;

  protected createFormat(): WriterFormat {
    return { format: (item) => jsonText(withJsonParsed(this.context.step, item)) };
  }
}
