// One test file, so that the scenarios share one browser: starting it costs as much as several of them.
import './scenarios/executions.js';
import './scenarios/shell.js';
import './scenarios/timers.js';
import './scenarios/volumes.js';
