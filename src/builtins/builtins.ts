import type { ArtifactClass } from '../artifacts/index.js';

/** The artifacts that ship with batchwright, by ref. Each is loaded when a job first uses it. */
export const builtins = {
  // Files
  csvReader: async () => (await import('./files/csv/csv-reader.js')).CsvReader,
  csvWriter: async () => (await import('./files/csv/csv-writer.js')).CsvWriter,
  jsonReader: async () => (await import('./files/json/json-reader.js')).JsonReader,
  jsonWriter: async () => (await import('./files/json/json-writer.js')).JsonWriter,
  jsonLinesReader: async () => (await import('./files/json-lines/json-lines-reader.js')).JsonLinesReader,
  jsonLinesWriter: async () => (await import('./files/json-lines/json-lines-writer.js')).JsonLinesWriter,
  fixedWidthReader: async () => (await import('./files/fixed-width/fixed-width-reader.js')).FixedWidthReader,
  fixedWidthWriter: async () => (await import('./files/fixed-width/fixed-width-writer.js')).FixedWidthWriter,
  xmlReader: async () => (await import('./files/xml/xml-reader.js')).XmlReader,
  xmlWriter: async () => (await import('./files/xml/xml-writer.js')).XmlWriter,
  xlsxReader: async () => (await import('./files/xlsx/xlsx-reader.js')).XlsxReader,
  xlsxWriter: async () => (await import('./files/xlsx/xlsx-writer.js')).XlsxWriter,
  fileRangeMapper: async () => (await import('./files/mappers/file-range-mapper.js')).FileRangeMapper,
  filesMapper: async () => (await import('./files/mappers/files-mapper.js')).FilesMapper,

  // Postgres and batchlets
  postgresReader: async () => (await import('./postgres/postgres-reader.js')).PostgresReader,
  postgresWriter: async () => (await import('./postgres/postgres-writer.js')).PostgresWriter,
  keyRangeMapper: async () => (await import('./postgres/key-range-mapper.js')).KeyRangeMapper,
  rejectReader: async () => (await import('./postgres/reject-reader.js')).RejectReader,
  sqlBatchlet: async () => (await import('./batchlets/sql-batchlet.js')).SqlBatchlet,
  commandBatchlet: async () => (await import('./batchlets/command-batchlet.js')).CommandBatchlet,
  zipBatchlet: async () => (await import('./batchlets/zip-batchlet.js')).ZipBatchlet,
  moveBatchlet: async () => (await import('./batchlets/move/move-batchlet.js')).MoveBatchlet,
  unzipBatchlet: async () => (await import('./batchlets/unzip-batchlet.js')).UnzipBatchlet,

  // Services
  httpReader: async () => (await import('./http/http-reader.js')).HttpReader,

  // Several writers
  compositeWriter: async () => (await import('./composite/composite-writer.js')).CompositeWriter,
} satisfies Readonly<Record<string, () => Promise<ArtifactClass>>>;
