import { parseExactJson } from '../../../artifacts/index.js';
import { FormatError, quoted } from '../file-errors.js';
import { isKeyed } from '../output/item-cells.js';
import { jsonText, valueText } from '../values/value-text.js';
import { escapeAttribute, escapeName, escapeText, maxDepth, refuseUnfit, replaceUnfit } from './xml-text.js';

const maxCachedNames = 10_000;

/** How items become elements. */
export interface MarkupRules {
  /** The name of an item's element, and how many elements are open around it. */
  readonly element: string;
  readonly depth: number;
  /** The keys of an item that are attributes, besides those that start with `@`. */
  readonly attributes: readonly string[];
  readonly nested: 'elements' | 'json';
  readonly invalidCharacters: 'fail' | 'replace';
  /** Is told of each key that cannot be a name as it is, and may throw a FormatError. */
  onEscaped(key: string): void;
}

/** Writes an item as the element that xmlReader would read it from. */
export class XmlMarkup {
  readonly #rules: MarkupRules;
  readonly #names = new Map<string, string>();

  constructor(rules: MarkupRules) {
    this.#rules = rules;
  }

  of(item: unknown): string {
    const isPlain = isKeyed(item) && Object.getPrototypeOf(item) === Object.prototype;
    return this.#element(this.#rules.element, isPlain ? item : plain(item), this.#rules.depth);
  }

  #element(name: string, value: unknown, depth: number): string {
    if (depth >= maxDepth) throw new FormatError('BAD_ITEM', `it would nest more than ${maxDepth} elements deep.`);
    if (value === null) return `<${name} xsi:nil="true"/>`;
    if (typeof value !== 'object') return `<${name}>${escapeText(this.#text(value, name))}</${name}>`;
    const members = Array.isArray(value) ? [['item', value] as const] : Object.entries(value);
    const isItem = depth === this.#rules.depth;
    const attributes = new Map<string, string>();
    let content = '';
    for (const [key, member] of members) {
      if (member === undefined) continue;
      if (key === '#text') content += escapeText(this.#text(member, key));
      else if (key.startsWith('@')) this.#addAttribute(attributes, key.slice(1), member);
      else if (isItem && this.#rules.attributes.includes(key)) this.#addAttribute(attributes, key, member);
      else content += this.#children(this.#name(key), isItem ? this.#cell(member) : member, depth + 1);
    }
    return `<${name}${[...attributes.values()].join('')}>${content}</${name}>`;
  }

  #children(name: string, value: unknown, depth: number): string {
    if (!Array.isArray(value)) return this.#element(name, value, depth);
    return value.map((one) => this.#element(name, one, depth)).join('');
  }

  /** A value of the item itself, as one that JSON could hold. */
  #cell(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    return this.#rules.nested === 'json' ? valueText(value) : plain(value);
  }

  #addAttribute(attributes: Map<string, string>, key: string, value: unknown): void {
    if (value === null) return;
    if (attributes.has(key)) throw new FormatError('BAD_ITEM', `it has the attribute ${quoted(key)} twice.`);
    if (key === 'xmlns') {
      throw new FormatError('BAD_ITEM', 'it has the attribute "xmlns". Remove it, and set the property "namespace".');
    }
    const name = key === 'xml:lang' ? key : this.#name(key);
    attributes.set(key, ` ${name}="${escapeAttribute(this.#text(value, key))}"`);
  }

  #name(key: string): string {
    let name = this.#names.get(key);
    if (name !== undefined) return name;
    if (key === '') throw new FormatError('BAD_ITEM', 'it has an empty key, which can name nothing in XML. Rename it.');
    name = escapeName(key);
    if (name !== key) this.#rules.onEscaped(key);
    if (this.#names.size > maxCachedNames) this.#names.clear();
    this.#names.set(key, name);
    return name;
  }

  #text(value: unknown, key: string): string {
    const text = valueText(value);
    if (this.#rules.invalidCharacters === 'replace') return replaceUnfit(text);
    refuseUnfit(text, key);
    return text;
  }
}

/** Dates, bytes, maps and instances of classes become what the writers of JSON make of them. */
function plain(value: unknown): unknown {
  return parseExactJson(jsonText(value));
}
