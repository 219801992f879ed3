const longNumber = /\d[\d.]{15}|\d[eE][+-]?\d{3}/;
const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** `JSON.parse`, except that a number which a double would change is given as its text. */
export function parseExactJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!longNumber.test(text)) return value;
  const exact = text.replace(stringOrNumber, (token) => (token[0] === '"' || fitsDouble(token) ? token : `"${token}"`));
  return exact.length === text.length ? value : JSON.parse(exact);
}

function fitsDouble(token: string): boolean {
  const number = Number(token);
  if (/^-?\d+$/.test(token)) return Number.isSafeInteger(number);
  const digits = token.replace(/e.*|\D/gi, '').replace(/^0+/, '');
  if (digits === '') return true;
  // Seventeen digits are what other languages print for a double.
  return Number.isFinite(number) && number !== 0 && !/[1-9]/.test(digits.slice(17));
}
