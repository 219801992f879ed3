// See `inject` in build.js.
import '../src/index.js';
