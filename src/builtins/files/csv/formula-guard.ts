const formula = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const number = /^'*[+-](?!.*[.,](?!\d))(?:(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?|Infinity)$/i;

/** Text that only looks guarded, such as `'=1`, is guarded too. Otherwise the guard could not be undone. */
function needsGuard(text: string): boolean {
  return formula.test(text) && !number.test(text);
}

/** Puts `'` before text that a spreadsheet would run as a formula. */
export function guardFormula(text: string): string {
  return needsGuard(text) ? `'${text}` : text;
}

/** The reverse of `guardFormula`. */
export function unguardFormula(text: string): string {
  return text.startsWith("'") && needsGuard(text) ? text.slice(1) : text;
}
