import { declareProperties } from '../../../artifacts/index.js';
import { withJsonParsed } from '../../json-columns.js';
import { TextFileWriter, type WriterFormat } from '../output/text-file-writer.js';
import { fileWriterProperties } from '../output/writer-properties.js';
import { jsonText } from '../values/value-text.js';
import { pointerProperties } from './json-pointer.js';

const jsonWriterProperties = declareProperties({ ...fileWriterProperties, ...pointerProperties });

/** Writes one JSON array, with an item on each line, inside an object for each key of the pointer. */
export class JsonWriter extends TextFileWriter {
  static readonly declaredProperties = jsonWriterProperties;
  readonly canPipeline = true;

  protected createFormat(): WriterFormat {
    const { pointer = [] } = this.context.property.read(jsonWriterProperties);
    return {
      header: () => `${pointer.map((key) => `{${JSON.stringify(key)}:`).join('')}[`,
      format: (item) => jsonText(withJsonParsed(this.context.step, item)),
      separator: ',',
      footer: `]${'}'.repeat(pointer.length)}`,
      layoutProperties: ['pointer'],
    };
  }
}
