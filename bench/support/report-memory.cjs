// Preloaded into a measured process. At exit it adds its peak resident size, in kB, to a file.
/* eslint-disable @typescript-eslint/no-require-imports -- --import would start the module loader early and add time */
const { appendFileSync, existsSync, readFileSync } = require('node:fs');

/** On Linux, maxRSS starts from the size of the parent at the fork. */
function peakKilobytes() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

if (require('node:worker_threads').isMainThread) {
  process.on('exit', () => appendFileSync(process.env.BENCH_MEMORY_FILE, `${peakKilobytes()}\n`));
}
