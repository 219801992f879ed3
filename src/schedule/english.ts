/** `a`, `a and b`, `a, b and c`. */
export function listOf(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
}

/** `1st`, `2nd`, `11th`. */
export function ordinal(number: number): string {
  const teen = number % 100 >= 11 && number % 100 <= 13;
  return `${number}${(!teen && ['th', 'st', 'nd', 'rd'][number % 10]) || 'th'}`;
}

/** Sorted numbers by name, with three or more in a row as `Monday to Friday`. */
export function runsOf(values: readonly number[], name: (value: number) => string = String): string {
  const runs: number[][] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run?.at(-1) === value - 1) run.push(value);
    else runs.push([value]);
  }
  return listOf(runs.flatMap((run) => (run.length < 3 ? run.map(name) : `${name(run[0]!)} to ${name(run.at(-1)!)}`)));
}

const unitNames = { d: 'day', h: 'hour', m: 'minute', s: 'second', ms: 'millisecond' };

/** `1h30m` as `1 hour 30 minutes`. */
export function spellDuration(duration: string): string {
  return [...duration.matchAll(/(\d+)(ms|[dhms])/g)]
    .map(([, amount, unit]) => `${amount} ${unitNames[unit as keyof typeof unitNames]}${amount === '1' ? '' : 's'}`)
    .join(' ');
}
