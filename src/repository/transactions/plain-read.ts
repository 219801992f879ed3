/** The words before a parenthesis that are known to change nothing: SQL's own, and the commonest functions. */
const harmless = new Set(
  (
    'select from join on using where and or not in any all some exists as by having when then else over filter values ' +
    'lateral union cast array row coalesce nullif greatest least count sum min max avg round abs lower upper trim ' +
    'length now extract date_trunc to_char unnest array_agg string_agg json_agg jsonb_agg numeric varchar'
  ).split(' '),
);

/** Whether a statement is a SELECT that calls nothing which could write. In doubt it is not. */
export function isPlainRead(text: string): boolean {
  if (!/^\s*select\b/i.test(text) || /\binto\b|;\s*\S|--|\/\*|"\s*\(/i.test(text)) return false;
  const called = [...text.matchAll(/[\p{L}\p{N}_$.]+(\s*\()?/gu)].filter(([, parenthesis]) => parenthesis);
  return called.every(([call]) => harmless.has(call.slice(0, -1).trim().toLowerCase()));
}
