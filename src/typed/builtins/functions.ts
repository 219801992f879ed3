import type { Builtin, BuiltinKind, BuiltinReader, BuiltinWriter } from './builtin.js';
import { type BuiltinOptions, type BuiltinRef, toProperties } from './options.js';

// The three makers spell their results out. Under a name, the published types would refer to the built-ins' classes.

function builtin<Kind extends BuiltinKind, Ref extends BuiltinRef>(
  kind: Kind,
  ref: Ref,
): (options: BuiltinOptions<Ref>) => Builtin<Kind> {
  return (options) => ({ kind, ref, properties: toProperties(ref, options) });
}

/** A reader takes the type of its items on trust. A step's `schema` checks it. */
function reader<Ref extends BuiltinRef>(
  ref: Ref,
): <Item = Record<string, unknown>>(options: BuiltinOptions<Ref>) => BuiltinReader<Item> {
  return builtin('reader', ref);
}

/** With a type argument, the compiler holds the step's items to it. */
function writer<Ref extends BuiltinRef>(
  ref: Ref,
): <Item = unknown>(options: BuiltinOptions<Ref>) => BuiltinWriter<Item> {
  return builtin('writer', ref);
}

/** Reads a CSV file. */
export const csvReader = reader('csvReader');
/** Writes a CSV file. */
export const csvWriter = writer('csvWriter');
/** Reads the elements of an array in a JSON file. */
export const jsonReader = reader('jsonReader');
/** Writes a JSON file with an array of the items. */
export const jsonWriter = writer('jsonWriter');
/** Reads a file with a JSON value on each line. */
export const jsonLinesReader = reader('jsonLinesReader');
/** Writes a file with a JSON value on each line. */
export const jsonLinesWriter = writer('jsonLinesWriter');
/** Reads a file whose fields have fixed places. */
export const fixedWidthReader = reader('fixedWidthReader');
/** Writes a file whose fields have fixed places. */
export const fixedWidthWriter = writer('fixedWidthWriter');
/** Reads the repeated elements of an XML file. */
export const xmlReader = reader('xmlReader');
/** Writes an XML file with an element for each item. */
export const xmlWriter = writer('xmlWriter');
/** Reads a sheet of an Excel workbook. */
export const xlsxReader = reader('xlsxReader');
/** Writes an Excel workbook. */
export const xlsxWriter = writer('xlsxWriter');
/** Gives each partition a range of one file. */
export const fileRangeMapper = builtin('mapper', 'fileRangeMapper');
/** Gives each partition one of the files that match. */
export const filesMapper = builtin('mapper', 'filesMapper');

/** Reads the items of a JSON API, page by page. */
export const httpReader = reader('httpReader');

/** Reads the rows of a query, in the order of a key. */
export const postgresReader = reader('postgresReader');
/** Writes to a table, in the chunk's transaction. */
export const postgresWriter = writer('postgresWriter');
/** Gives each partition a range of a key. */
export const keyRangeMapper = builtin('mapper', 'keyRangeMapper');
/** Reads the records that an execution set aside. */
export const rejectReader = reader('rejectReader');
/** Runs SQL statements. */
export const sqlBatchlet = builtin('batchlet', 'sqlBatchlet');
/** Runs a program, with no shell. */
export const commandBatchlet = builtin('batchlet', 'commandBatchlet');
/** Moves or copies files between any two places. */
export const moveBatchlet = builtin('batchlet', 'moveBatchlet');
/** Packs files into a ZIP archive. */
export const zipBatchlet = builtin('batchlet', 'zipBatchlet');
/** Unpacks a ZIP archive. */
export const unzipBatchlet = builtin('batchlet', 'unzipBatchlet');
