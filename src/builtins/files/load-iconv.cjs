// CommonJS, so that the library is loaded only for the encodings that need it, and a bundler still finds it.
exports.loadIconv = () => require('iconv-lite');
