import type { TypedProperties } from '../../../artifacts/index.js';
import { fileWriterProperties } from '../output/writer-properties.js';

/** From the spellings that iconv-lite takes to the registered names, which are all that other parsers know. */
const registeredNames: [RegExp, string][] = [
  [/^utf8$/, 'UTF-8'],
  [/^(?:windows|win|cp)?(125\d|874)$/, 'windows-$1'],
  [/^iso8859(\d+)$/, 'ISO-8859-$1'],
  [/^(?:latin1|l1|binary)$/, 'ISO-8859-1'],
  [/^(?:us)?ascii$/, 'US-ASCII'],
  [/^(?:shiftjis|sjis)$/, 'Shift_JIS'],
  [/^euc(jp|kr)$/, 'EUC-$1'],
];

/** The first line of a document, which names the writer's encoding. */
export function xmlDeclaration(property: TypedProperties): string {
  return `<?xml version="1.0" encoding="${encodingName(property)}"?>`;
}

function encodingName(property: TypedProperties): string {
  const { encoding = 'utf8', bom } = property.read(fileWriterProperties);
  const [, bits, order = 'le'] = /^utf(16|32)([bl]e)?$/.exec(encoding) ?? [];
  if (bits !== undefined) return `UTF-${bits}${bom === false ? order.toUpperCase() : ''}`;
  const registered = registeredNames.find(([spelling]) => spelling.test(encoding));
  if (registered) return encoding.replace(...registered);
  const written = property.string('encoding');
  if (/^[A-Za-z][\w.-]*$/.test(written)) return written;
  throw property.invalid('encoding', `is "${written}", which XML cannot declare. Give its registered name.`);
}
