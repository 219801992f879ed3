/** The bytes of a property such as `500MB`. A KB is 1,024 bytes. */
export function parseSize(text: string, invalid: (problem: string) => Error): number {
  const [, amount, unit = ''] = /^\s*(\d+(?:\.\d+)?)\s*([KMGT]?)i?B?\s*$/i.exec(text) ?? [];
  if (amount === undefined) throw invalid('must be a size, written like 500MB or 20GB.');
  return Math.floor(Number(amount) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit.toUpperCase()));
}
