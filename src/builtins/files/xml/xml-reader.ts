import { declareProperties, didYouMean, type PropertyParser } from '../../../artifacts/index.js';
import { parseList } from '../column-names.js';
import { FileError } from '../file-errors.js';
import { FileReader } from '../input/file-reader.js';
import { fileReaderProperties } from '../input/reader-properties.js';
import type { ParserInput, RecordParser } from '../input/record-parser.js';
import { ColumnTypes, type Converter } from '../values/column-types.js';
import { valueProperties } from '../values/value-properties.js';
import { localName } from './element-value.js';
import { UnmetNames } from './unmet-names.js';
import { XmlRecordParser, type XmlState } from './xml-record-parser.js';
import { unescapeName } from './xml-text.js';

const maxCachedNames = 10_000;

const parseElementPath: PropertyParser<string[]> = (text, invalid) => {
  const path = text.trim().split('/').filter(Boolean);
  if (path.length === 0) throw invalid('must be a name such as order, or orders/order.');
  return path;
};

const xmlReaderProperties = declareProperties({
  ...fileReaderProperties,
  element: {
    type: parseElementPath,
    required: true,
    meaning: 'The name of the records: `order`, or `new/order` to require a parent.',
  },
  arrays: { type: parseList, meaning: 'The elements that are lists even where there is only one.' },
  keepWhitespace: {
    type: 'boolean',
    default: false,
    meaning: '`true` does not trim the text of an element that spans lines and has no children.',
  },
  unescapeNames: {
    type: 'boolean',
    default: false,
    meaning: '`true` reads `Order_x0020_ID` as the key `Order ID`, and so undoes what `xmlWriter` does.',
  },
  ...valueProperties,
});

/** Reads each element of one name in an XML document as an object. */
export class XmlReader extends FileReader<XmlState> {
  static readonly declaredProperties = xmlReaderProperties;
  readonly canPipeline = true;

  protected createRecordParser(input: ParserInput<XmlState>): RecordParser<XmlState> {
    const { property } = this.context;
    if (input.isRange) throw property.invalid('path', 'is a range, but XML cannot be split. Use filesMapper.');
    const { element: path, arrays = [], keepWhitespace, unescapeNames } = property.read(xmlReaderProperties);
    const types = new ColumnTypes(property);
    const unmet = new UnmetNames(input.state ? input.state.unmet : { types: types.names, arrays });
    return new XmlRecordParser(input, {
      path,
      arrays: new Set(arrays),
      keepWhitespace,
      keyOf: unescapeNames ? (name) => unescapeName(localName(name)) : localName,
      unmet,
      toItem: itemMaker(types, unmet),
      onNoRecords: (names) => this.#reportNoRecords(path.at(-1)!, names),
    });
  }

  /** A document may rightly have no records, but one with a name close to the wanted one shows a typing error. */
  #reportNoRecords(element: string, names: ReadonlySet<string>): void {
    const problem = `${this.source} has no element "${this.context.property.string('element')}".`;
    const candidates = [...names].map((name) => name.replace(/^.*:/, '')).filter((name) => name !== `${element}s`);
    const hint = didYouMean(element, candidates);
    if (hint) throw new FileError('NO_SUCH_ELEMENT', `${problem}${hint} Correct the property "element".`);
    if (names.size > 0) this.context.warn('NO_RECORDS', `${problem} It has ${[...names].join(', ')}.`);
  }
}

function itemMaker(types: ColumnTypes, unmet: UnmetNames): (value: unknown) => unknown {
  const converters = new Map<string, Converter | undefined>();
  return (value) => {
    if (value === null || value === '') return {};
    const item = (typeof value === 'string' ? { '#text': value } : { ...(value as object) }) as Record<string, unknown>;
    if (converters.size > maxCachedNames) converters.clear();
    const names = Object.keys(item);
    for (const name of names) {
      if (converters.has(name)) continue;
      converters.set(name, types.converterFor(name));
      unmet.meetKey(name);
    }
    for (const name of names) {
      const convert = converters.get(name);
      if (convert) item[name] = converted(item[name], convert);
    }
    return item;
  };
}

/** Converts the text of an element, of each of a repeated one, or of one that also has attributes. */
function converted(value: unknown, convert: Converter): unknown {
  if (typeof value === 'string') return convert(value);
  if (Array.isArray(value)) return value.map((one) => converted(one, convert));
  const text = (value as { '#text'?: string } | null)?.['#text'];
  return text === undefined ? value : { ...(value as object), '#text': convert(text) };
}
