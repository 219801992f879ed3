declare const libraries: {
  cronParser(): typeof import('cron-parser');
  fastXmlParser(): typeof import('fast-xml-parser', { with: { 'resolution-mode': 'import' } });
  iconv(): typeof import('iconv-lite');
  kysely(): typeof import('kysely', { with: { 'resolution-mode': 'import' } });
  pino(): typeof import('pino');
  pinoPretty(): typeof import('pino-pretty');
  nodemailer(): object | undefined;
  /** The text of the package's data files by path, as the build has copied it. */
  packageFiles(): Record<string, string> | undefined;
  /** False in an ES module bundle that has no `require` for the CommonJS libraries in it. */
  canRequire(): boolean;
};
export = libraries;
