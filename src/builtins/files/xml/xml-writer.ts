import { declareProperties, didYouMean, type PropertyParser, type PropertyValues } from '../../../artifacts/index.js';
import { withJsonParsed } from '../../json-columns.js';
import { parseList } from '../column-names.js';
import { FormatError, quoted } from '../file-errors.js';
import { isKeyed, keysOf } from '../output/item-cells.js';
import { TextFileWriter, type WriterFormat } from '../output/text-file-writer.js';
import { fileWriterProperties } from '../output/writer-properties.js';
import { xmlDeclaration } from './xml-declaration.js';
import { XmlMarkup } from './xml-markup.js';
import { escapeAttribute, escapeName, isName } from './xml-text.js';

const parseNames: PropertyParser<string[]> = (text, invalid) => {
  const names = text.trim().split('/').filter(Boolean);
  const unfit = names.find((name) => !isName(name));
  if (unfit === undefined && names.length > 0) return names;
  const remedy = unfit?.includes(':') ? 'Leave the prefix out, and set "namespace".' : 'Give one such as order.';
  throw invalid(`has "${unfit ?? text}", which cannot be the name of an element. ${remedy}`);
};

const parseNamespace: PropertyParser<string> = (text, invalid) => {
  if (/^[\x21-\x7e]+$/.test(text)) return text;
  throw invalid(`is "${text}", but must be a URI, such as urn:example:orders.`);
};

const ownProperties = declareProperties({
  element: { type: parseNames, required: true, meaning: 'The name of the element for each item.' },
  root: {
    type: parseNames,
    whenAbsent: '`records`',
    meaning: 'The element around the items, or several, as in `export/orders`.',
  },
  namespace: { type: parseNamespace, meaning: 'The namespace of all elements.' },
  attributes: { type: parseList, meaning: 'The keys of an item that are written as attributes.' },
  nested: {
    type: ['elements', 'json'],
    default: 'elements',
    meaning: '`json` writes the arrays and objects in an item as JSON text, which keeps their types and shape.',
  },
  invalidNames: {
    type: ['escape', 'fail'],
    whenAbsent: '`escape`, with a warning',
    meaning:
      'For a key that is no XML name: `escape` writes `Order ID` as `Order_x0020_ID`, and `fail` refuses the item.',
  },
  invalidCharacters: {
    type: ['fail', 'replace'],
    default: 'fail',
    meaning: 'For a character that XML cannot hold: `fail` refuses the item, and `replace` writes U+FFFD.',
  },
});
const xmlWriterProperties = declareProperties({ ...fileWriterProperties, ...ownProperties });

type Settings = PropertyValues<typeof ownProperties>;

/** Writes an XML document with an element for each item, on a line of its own. */
export class XmlWriter extends TextFileWriter {
  static readonly declaredProperties = xmlWriterProperties;
  readonly canPipeline = true;
  #hasWarnedOfName = false;

  protected createFormat(): WriterFormat {
    const { property, step } = this.context;
    const settings = property.read(ownProperties);
    const { attributes = [], nested, invalidCharacters } = settings;
    const element = settings.element.at(-1)!;
    const parents = this.#parentsOf(settings);
    const markup = new XmlMarkup({
      element,
      depth: parents.length,
      attributes,
      nested,
      invalidCharacters,
      onEscaped: (key) => this.#reportEscape(key, settings),
    });
    const top = [xmlDeclaration(property), startTags(parents, settings.namespace)];
    return {
      header: (items) => {
        this.#warnOfAbsent(attributes, items);
        return top;
      },
      format: (item) => `  ${markup.of(nested === 'json' ? item : withJsonParsed(step, item))}`,
      footer: parents.reduce((inner, name) => `</${name}>${inner}`, ''),
      layoutProperties: ['element', 'root', 'namespace', 'attributes', 'nested'],
    };
  }

  /** `element` may name parents too, as the reader's does. */
  #parentsOf({ root = [], element }: Settings): string[] {
    const named = [...root, ...element.slice(0, -1)];
    const parents = named.length > 0 ? named : ['records'];
    if (!parents.includes(element.at(-1)!)) return parents;
    const problem = `must differ from "element", or a reader would take all of <${element.at(-1)}> for one record.`;
    throw this.context.property.invalid('root', problem);
  }

  #reportEscape(key: string, { invalidNames }: Settings): void {
    const finding = `key ${quoted(key)} cannot be a name in XML`;
    if (invalidNames === 'fail') throw new FormatError('BAD_ITEM', `its ${finding}. Rename it in a processor.`);
    if (invalidNames === 'escape' || this.#hasWarnedOfName) return;
    this.#hasWarnedOfName = true;
    const remedy = 'Rename such keys in a processor, or set the property "invalidNames".';
    const message = `The ${finding}, and is written as ${quoted(escapeName(key))}. ${remedy}`;
    this.context.warn('NAME_ESCAPED', message, { source: this.path });
  }

  #warnOfAbsent(attributes: readonly string[], items: readonly unknown[]): void {
    if (attributes.length === 0 || items.length === 0) return;
    const keys = [...new Set(items.filter(isKeyed).flatMap(keysOf))];
    for (const name of attributes.filter((attribute) => !keys.includes(attribute))) {
      const finding = `None of the first items has "${name}", which the property "attributes" names.`;
      this.context.warn('COLUMN_ABSENT', finding + didYouMean(name, keys), { source: this.path });
    }
  }
}

/** The root declares `xsi` whether or not a null will come, since it is written first. */
function startTags([root, ...inner]: readonly string[], namespace: string | undefined): string {
  const own = namespace === undefined ? '' : ` xmlns="${escapeAttribute(namespace)}"`;
  const declarations = `${own} xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"`;
  return `<${root}${declarations}>${inner.map((name) => `<${name}>`).join('')}`;
}
