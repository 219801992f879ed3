/** The formats that `import` and `export` know. */
export const fileFormats = ['csv', 'tsv', 'jsonl', 'json', 'xml', 'xlsx', 'fixed'] as const;

/** A format of `import` and `export`. */
export type FileFormat = (typeof fileFormats)[number];

/** What an import and an export have in common. */
export interface TransferOptions {
  /** A path, or an `s3://` or `sftp://` address. An import also takes a glob. */
  file: string;
  /** By default, what the file's extension says. */
  format?: FileFormat;
  /** The further database that has the table. */
  datasource?: string;
  /** Properties of the built-in reader, as job XML has them. */
  reader?: Readonly<Record<string, string>>;
  /** Properties of the built-in writer. */
  writer?: Readonly<Record<string, string>>;
  /** Items between two checkpoints. */
  chunkSize?: number;
  /** The job's id, under which its history is kept. By default `import-TABLE` or `export-TABLE`. */
  jobName?: string;
}

/** A file to load into a table. */
export interface ImportOptions extends TransferOptions {
  table: string;
  /** Make the table if there is none. */
  create?: boolean;
  mode?: 'append' | 'replace' | 'update';
  /** Columns, with commas between them: the primary key of a new table, and what finds a row in an existing one. */
  key?: string;
  /** How many records may be rejected before it fails. By default 1,000 or half of them, none for `replace`, and 99% for `update`. */
  maxRejects?: number;
}

/** A table, or a query, to write to a file. */
export interface ExportOptions extends TransferOptions {
  table?: string;
  query?: string;
  /** Columns that together are unique and never null. A table's primary key is found without it. */
  key?: string;
}

/** An import or export that has been checked, and is yet to begin. */
export interface Transfer {
  /** The same work as the text of a job file, whose parameter `file` has this file as its default. */
  readonly jobXml: string;
  /** Creates its execution, as `operator.start` does, and gives the id. */
  start(options?: { foreground?: boolean; idempotencyKey?: string; by?: string }): Promise<number>;
}

/** Moves a file to a table, or back, with no job file. */
export interface Transfers {
  /** Throws an InvalidInputError for what would keep it from beginning. */
  prepareImport(options: ImportOptions): Promise<Transfer>;
  prepareExport(options: ExportOptions): Promise<Transfer>;
}
