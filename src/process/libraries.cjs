// The libraries that synchronous code loads on first use. This file is CommonJS, and is copied to dist/ as it is,
// because an application's bundler follows a plain `require` and not one that `createRequire` made.
module.exports = {
  cronParser: () => require('cron-parser'),
  fastXmlParser: () => require('fast-xml-parser'),
  iconv: () => require('iconv-lite'),
  kysely: () => require('kysely'),
  pino: () => require('pino'),
  pinoPretty: () => require('pino-pretty'),

  // Within `try`, a bundler accepts that a module is absent.
  nodemailer() {
    try {
      return require('nodemailer');
    } catch {
      return undefined;
    }
  },
  packageFiles() {
    try {
      return require('./package-files.json');
    } catch {
      return undefined;
    }
  },

  canRequire() {
    try {
      return require('node:os') !== undefined;
    } catch {
      return false;
    }
  },
  // The usual banner of an ES module bundle imports these. esbuild does not read banners, and would import them a second
  // time for us, which is a syntax error. It leaves a name alone that some file uses as a global.
  bannerNames: () => [typeof createRequire, typeof fileURLToPath, typeof dirname],
};
