import type { ArtifactClass } from '../artifacts/artifact-class.js';

/** The artifacts that ship with batchwright, by ref. Each is loaded when a job first uses it. */
export const builtins: Readonly<Record<string, () => Promise<ArtifactClass>>> = {
  // Files
  csvReader: async () => (await import('./files/csv/csv-reader.js')).CsvReader,
  csvWriter: async () => (await import('./files/csv/csv-writer.js')).CsvWriter,
  jsonLinesReader: async () => (await import('./files/json-lines/json-lines-reader.js')).JsonLinesReader,
  jsonLinesWriter: async () => (await import('./files/json-lines/json-lines-writer.js')).JsonLinesWriter,
  fixedWidthReader: async () => (await import('./files/fixed-width/fixed-width-reader.js')).FixedWidthReader,
  fixedWidthWriter: async () => (await import('./files/fixed-width/fixed-width-writer.js')).FixedWidthWriter,
  xmlReader: async () => (await import('./files/xml/xml-reader.js')).XmlReader,

  // Postgres and batchlets
};
