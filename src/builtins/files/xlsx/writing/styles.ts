/** Excel's limit on the decimals of a format. */
export const maxDecimals = 30;

const formats = {
  date: 'yyyy\\-mm\\-dd',
  timestamp: 'yyyy\\-mm\\-dd\\ hh:mm:ss',
  utc: 'yyyy\\-mm\\-dd\\ hh:mm:ss" UTC"',
  time: 'hh:mm:ss',
};
const decimals = Array.from({ length: maxDecimals + 1 }, (_, count) => (count === 0 ? '0' : `0.${'0'.repeat(count)}`));
const codes = [...Object.values(formats), ...decimals];
const firstCustomId = 164;

const xf = (formatId: number, fontId: number, rest = '/>'): string =>
  `<xf numFmtId="${formatId}" fontId="${fontId}" fillId="0" borderId="0" xfId="0"${rest}`;
const looks = {
  plain: xf(0, 0),
  header: xf(0, 1, ' applyFont="1"/>'),
  /** As if typed after a `'`, so that it stays text even when someone edits the cell. */
  quoted: xf(0, 0, ' quotePrefix="1"/>'),
  wrapped: xf(0, 0, ' applyAlignment="1"><alignment wrapText="1"/></xf>'),
};
const names = [...Object.keys(looks), ...Object.keys(formats)];

/** The number by which a cell names a style. All are in every workbook, so that a restart need not remember any. */
export const styles = Object.fromEntries(names.map((name, index) => [name, index])) as Record<
  keyof typeof looks | keyof typeof formats,
  number
>;

/** The style that shows a number with just so many decimals, and never with an exponent. */
export function styleWithDecimals(count: number): number {
  return names.length + count;
}

const font = (weight: string): string => `<font>${weight}<sz val="11"/><name val="Calibri"/><family val="2"/></font>`;
const list = (name: string, members: string[]): string =>
  `<${name} count="${members.length}">${members.join('')}</${name}>`;

/** The content of the part with the styles. */
export const styleLists = [
  list(
    'numFmts',
    codes.map(
      (code, at) => `<numFmt numFmtId="${firstCustomId + at}" formatCode="${code.replaceAll('"', '&quot;')}"/>`,
    ),
  ),
  list('fonts', [font(''), font('<b/>')]),
  list(
    'fills',
    ['none', 'gray125'].map((pattern) => `<fill><patternFill patternType="${pattern}"/></fill>`),
  ),
  list('borders', ['<border><left/><right/><top/><bottom/><diagonal/></border>']),
  list('cellStyleXfs', ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']),
  list('cellXfs', [
    ...Object.values(looks),
    ...codes.map((_, at) => xf(firstCustomId + at, 0, ' applyNumberFormat="1"/>')),
  ]),
  list('cellStyles', ['<cellStyle name="Normal" xfId="0" builtinId="0"/>']),
].join('');
