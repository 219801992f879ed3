import { applicationName } from '../application-name.js';
import { escapeText } from '../cell-text.js';
import { styleLists } from './styles.js';

const declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const schemas = 'http://schemas.openxmlformats.org';
const main = `xmlns="${schemas}/spreadsheetml/2006/main"`;
const relationshipTypes = `${schemas}/officeDocument/2006/relationships`;
const maxNameLength = 31;

export const sheetEnd = '</sheetData></worksheet>';

/** The part of the sheet with this number, from 1. */
export function sheetPart(number: number): string {
  return `xl/worksheets/sheet${number}.xml`;
}

/** All of a sheet that comes before its rows. */
export function sheetStart(widths: readonly number[], freezesHeader: boolean): string {
  const pane =
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/><selection pane="bottomLeft"/>';
  const view = `<sheetViews><sheetView workbookViewId="0">${freezesHeader ? pane : ''}</sheetView></sheetViews>`;
  const columns = widths.map((width, at) => `<col min="${at + 1}" max="${at + 1}" width="${width}" customWidth="1"/>`);
  return `${declaration}<worksheet ${main}>${view}${widths.length > 0 ? `<cols>${columns.join('')}</cols>` : ''}<sheetData>`;
}

/** The parts that come before the sheets. Programs that guess a file's type look at the first names in it. */
export function leadingParts(): [name: string, text: string][] {
  return [
    ['_rels/.rels', relationships([['officeDocument', 'xl/workbook.xml']])],
    ['xl/styles.xml', `${declaration}<styleSheet ${main}>${styleLists}</styleSheet>`],
  ];
}

/** The parts that list the sheets, and so can be written only after them. */
export function trailingParts(firstName: string, count: number): [name: string, text: string][] {
  const numbers = Array.from({ length: count }, (_, index) => index + 1);
  const sheets = numbers.map(
    (number) => `<sheet name="${escapeText(sheetName(firstName, number))}" sheetId="${number}" r:id="rId${number}"/>`,
  );
  const workbook =
    `<workbook ${main} xmlns:r="${relationshipTypes}"><fileVersion appName="${applicationName}"/>` +
    `<bookViews><workbookView/></bookViews><sheets>${sheets.join('')}</sheets></workbook>`;
  const related = numbers.map((number) => ['worksheet', sheetPart(number).replace('xl/', '')] as const);
  const override = (part: string, type: string): string =>
    `<Override PartName="/${part}" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
  const types = [
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
    '<Default Extension="xml" ContentType="application/xml"/>',
    override('xl/workbook.xml', 'sheet.main'),
    override('xl/styles.xml', 'styles'),
    ...numbers.map((number) => override(sheetPart(number), 'worksheet')),
  ];
  return [
    ['xl/workbook.xml', declaration + workbook],
    ['xl/_rels/workbook.xml.rels', relationships([...related, ['styles', 'styles.xml']])],
    [
      '[Content_Types].xml',
      `${declaration}<Types xmlns="${schemas}/package/2006/content-types">${types.join('')}</Types>`,
    ],
  ];
}

/** The name of the sheet with this number: `Orders`, and then `Orders (2)`. */
export function sheetName(firstName: string, number: number): string {
  if (number === 1) return firstName;
  const suffix = ` (${number})`;
  const name = firstName.slice(0, maxNameLength - suffix.length).toWellFormed() + suffix;
  return name === firstName ? `Sheet${suffix}` : name;
}

/** Whether Excel takes this as the name of a sheet. */
export function isSheetName(name: string): boolean {
  return name.length <= maxNameLength && !/[\\/?*[\]:\p{Cc}]|^'|'$|^history$|^\s*$/iu.test(name);
}

function relationships(targets: readonly (readonly [type: string, target: string])[]): string {
  const each = targets.map(
    ([type, target], at) => `<Relationship Id="rId${at + 1}" Type="${relationshipTypes}/${type}" Target="${target}"/>`,
  );
  return `${declaration}<Relationships xmlns="${schemas}/package/2006/relationships">${each.join('')}</Relationships>`;
}
