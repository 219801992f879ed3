// batchwright/formats: the base of a text file format. docs/file-formats.md is its manual.
export { FormatError } from './file-errors.js';
export { fileReaderProperties } from './input/reader-properties.js';
export { TextFileReader, type ReaderFormat, type TextFile } from './input/text-file-reader.js';
export { TextFileWriter, type WriterFormat } from './output/text-file-writer.js';
export { fileWriterProperties } from './output/writer-properties.js';
