import { declareProperties, type PropertyParser } from '../../../artifacts/index.js';

/** The keys and indexes that lead from a JSON document to one of its values. None lead to the document itself. */
export type Pointer = readonly string[];

/** Reads a JSON Pointer (RFC 6901). */
export const parsePointer: PropertyParser<Pointer> = (text, invalid) => {
  if (!text.startsWith('/')) {
    const meant = pointerText(text.split(/[$#./[\]*]+/).filter(Boolean));
    const remedy = meant === '' ? 'Leave it out for the document itself.' : `Did you mean "${meant}"?`;
    throw invalid(`is "${text}", but a JSON Pointer starts with a slash. ${remedy}`);
  }
  if (/~(?![01])/.test(text)) throw invalid(`is "${text}", but in a JSON Pointer "~" is written "~0".`);
  return text
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
};

/** Where a document has its items. */
export const pointerProperties = declareProperties({
  pointer: {
    type: parsePointer,
    whenAbsent: 'the document',
    meaning: 'The JSON Pointer of the array of items, such as `/data/orders`.',
  },
});

/** A pointer as it is written. */
export function pointerText(pointer: Pointer): string {
  return pointer.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

/** Says that a pointer has led to `found`, or to nothing, and which arrays it could name. */
export function noArrayProblem(pointer: Pointer, found: string | undefined, arrays: readonly Pointer[]): string {
  const problem =
    pointer.length === 0
      ? `is ${found}, not an array.`
      : `has ${found === undefined ? 'nothing' : `${found}, not an array,`} at "${pointerText(pointer)}".`;
  if (arrays.length === 0) return problem;
  if (arrays[0]!.length === 0) return `${problem} It is an array itself: leave out the property "pointer".`;
  const choices = arrays.map((array) => JSON.stringify(pointerText(array))).join(' or ');
  return `${problem} Set the property "pointer" to one that it has: ${choices}.`;
}

/** What a JSON value is, for a message, by its first character. */
export function kindOfJson(text: string): string {
  const kinds: Record<string, string> = {
    '{': 'an object',
    '"': 'a string',
    '[': 'an array',
    n: 'null',
    t: 'true',
    f: 'false',
  };
  return kinds[text.charAt(0)] ?? 'a number';
}
