// batchwright/formats: the base of a text file format, and of a storage. See docs/reference/file-formats.md and storage.md.
export { FormatError } from './file-errors.js';
export { fileReaderProperties } from './input/reader-properties.js';
export { TextFileReader, type ReaderFormat, type TextFile } from './input/text-file-reader.js';
export { TextFileWriter, type WriterFormat } from './output/text-file-writer.js';
export type { CustomStorage } from './storage/custom/custom-storage.js';
export { fileChanged, StorageUnavailableError } from './storage/storage-errors.js';
export type { ListOptions, Storage, StoredFile, StoredFolder } from './storage/storage.js';
export { fileWriterProperties } from './output/writer-properties.js';
