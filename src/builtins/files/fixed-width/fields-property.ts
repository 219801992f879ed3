import type { PropertyParser } from '../../../artifacts/index.js';
import { repeatedName } from '../column-names.js';

/** One field of a fixed-width line. Positions count characters from 0. */
export interface Field {
  readonly name: string;
  readonly start: number;
  readonly end: number;
  readonly align: 'left' | 'right' | 'zero';
}

/** The fields of a line, in order. */
export interface FieldLayout {
  readonly fields: readonly Field[];
  readonly width: number;
  /** Whether fields were given by position, and so may be only some of those in a line. */
  readonly partial: boolean;
}

const syntax = /^([^:]*):\s*(\d{1,6})(?:\s*-\s*(\d{1,6}))?(?:\s*:\s*(left|right|zero))?$/i;

/** A list of `name:WIDTH` or `name:FIRST-LAST`, each with an optional alignment. `_` is filler. */
export const parseFieldsOrFiller: PropertyParser<FieldLayout> = (text, invalid) => {
  const fields: Field[] = [];
  let width = 0;
  let partial = false;
  for (const entry of text.split(',')) {
    if (entry.trim() === '') continue;
    const [, name, first, last, align = 'left'] = syntax.exec(entry.trim()) ?? [];
    const [start, end] = last === undefined ? [width, width + Number(first)] : [Number(first) - 1, Number(last)];
    if (name === undefined || start < 0 || end <= start) {
      throw invalid(`has "${entry.trim()}", but a field is like id:6, id:1-6 or amount:10:right.`);
    }
    if (start < width) throw invalid(`has "${entry.trim()}", which overlaps the field before it.`);
    if (!/^_?$/.test(name.trim())) {
      fields.push({ name: name.trim(), start, end, align: align.toLowerCase() as Field['align'] });
    }
    width = end;
    partial ||= last !== undefined;
  }
  const repeated = repeatedName(fields.map((field) => field.name));
  if (repeated !== undefined) throw invalid(`names "${repeated}" twice.`);
  return { fields, width, partial };
};

/** The same, with at least one field that is not filler. */
export const parseFields: PropertyParser<FieldLayout> = (text, invalid) => {
  const layout = parseFieldsOrFiller(text, invalid);
  if (layout.fields.length === 0) throw invalid('names no field.');
  return layout;
};

/** A text in a form whose length and slices count whole characters. */
export function charactersOf(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

/** Some characters of a line, without the spaces that pad them. */
export function cut(line: string | string[], start: number, end?: number): string {
  return (typeof line === 'string' ? line.slice(start, end) : line.slice(start, end).join('')).trim();
}
