export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Prints rows as a Markdown table, headed by the keys of the first. */
export function printTable(rows) {
  const names = Object.keys(rows[0]);
  const widths = names.map((name) => Math.max(name.length, ...rows.map((row) => String(row[name]).length)));
  const line = (cells) => `| ${cells.map((cell, index) => String(cell).padEnd(widths[index])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log([names, rule, ...rows.map((row) => names.map((name) => row[name]))].map(line).join('\n'));
}

/** Prints a figure beside its upper limit. A miss makes the benchmark exit with 1. */
export function checkTarget(what, figure, limit) {
  printVerdict(figure <= limit, `${what}: ${figure.toFixed(2)} (at most ${limit})`);
}

/** The same for a lower limit. */
export function checkMinimum(what, figure, limit) {
  printVerdict(figure >= limit, `${what}: ${figure.toFixed(2)} (at least ${limit})`);
}

function printVerdict(isMet, text) {
  console.log(`${isMet ? 'met   ' : 'MISSED'} ${text}`);
  if (!isMet) process.exitCode = 1;
}

/** A command-line option that must be a whole number above zero. */
export function countOption(options, name) {
  const count = Number(options[name].replace(/[,_]/g, ''));
  if (!Number.isSafeInteger(count) || count < 1) throw new Error(`--${name} must be a whole number above 0.`);
  return count;
}
