import type * as FastXmlParser from 'fast-xml-parser';
import { messageOf } from '../model/errors/errors.js';
import { decodeXml } from './decode-xml.js';
import { EntityExpander } from './entity-expander.js';
import { prepareMarkup } from './prepare-markup.js';
import { lineAt, xmlError } from './xml-error.js';
import { xmlLimits } from './xml-limits.js';
import libraries from '../process/libraries.cjs';

export { decodeXml };

export interface XmlElement {
  /** Without its prefix. */
  readonly name: string;
  readonly namespace?: string;
  /** Decoded but not trimmed. Namespace declarations and `xsi:` attributes are left out. */
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly XmlElement[];
  /** The text directly inside the element, CDATA included. */
  readonly text: string;
  readonly line: number;
}

/** A node of fast-xml-parser's ordered output: one key for its name, which holds its content. */
type ParsedNode = Record<string | symbol, unknown> & {
  ':@'?: Record<string, string>;
  '#text'?: string;
  '#cdata'?: [{ '#text': string }];
};

/** The namespace of a prefix. That of "" is the default. */
type Namespaces = (prefix: string) => string | undefined;

/** Marks names, since the parser refuses or renames those such as `constructor`. No XML name starts with it. */
const mark = '@';
const schemaInstance = 'http://www.w3.org/2001/XMLSchema-instance';

/** The root element of an XML document. Throws a DefinitionError, with the line, when it is not well-formed. */
export function readXml(content: Uint8Array | string, file: string): XmlElement {
  const { markup, entities } = prepareMarkup(decodeXml(content, file).replace(/\r\n?/g, '\n'), file);
  const builder = new ElementBuilder(markup, new EntityExpander(entities, file));
  const [root, second] = parse(markup, file).flatMap((node) => builder.element(node, () => undefined) ?? []);
  if (root === undefined) throw xmlError(file, 1, 'XML_MALFORMED', 'the file holds no XML element. Add the root.');
  if (second !== undefined) {
    const message = `<${second.name}> follows the end of the root <${root.name}>. A file has one root element.`;
    throw xmlError(file, second.line, 'XML_MALFORMED', message);
  }
  return root;
}

function parse(markup: string, file: string): ParsedNode[] {
  if (markup.trim() === '') return [];
  const { XMLParser, XMLValidator } = library();
  const verdict = XMLValidator.validate(markup);
  if (verdict !== true) throw malformed(verdict.err, markup, file);
  const parser = new XMLParser({
    preserveOrder: true,
    captureMetaData: true,
    ignoreAttributes: false,
    attributeNamePrefix: mark,
    transformTagName: (name) => (name.startsWith(mark) ? name : mark + name),
    cdataPropName: '#cdata',
    trimValues: false,
    parseTagValue: false,
    processEntities: false,
    maxNestedTags: xmlLimits.depth,
    jPath: false,
  });
  try {
    return parser.parse(markup) as ParsedNode[];
  } catch (error) {
    throw malformed({ msg: messageOf(error) }, markup, file);
  }
}

function malformed({ msg, line }: { msg: string; line?: number }, markup: string, file: string): Error {
  // For several open elements, the validator gives their names as JSON, and always line 1.
  const innermost = /^Invalid '\[.*"([^"]+)"\]' found/.exec(msg)?.[1];
  if (innermost === undefined) {
    const advice = /without value|^boolean attribute/.test(msg) ? ' Write name="value", with straight quotes.' : '';
    return xmlError(file, line, 'XML_MALFORMED', `the XML is not well-formed. ${msg.slice(0, 300)}${advice}`);
  }
  const message = `the file ends inside <${innermost.slice(0, 100)}>. Add the missing end tags.`;
  return xmlError(file, lineAt(markup, markup.trimEnd().length), 'XML_MALFORMED', message);
}

let loaded: typeof FastXmlParser | undefined;

/** The CommonJS build is one file, and loads several times faster than the modules. */
function library(): typeof FastXmlParser {
  return (loaded ??= libraries.fastXmlParser());
}

class ElementBuilder {
  private readonly metaData = library().XMLParser.getMetaDataSymbol() as symbol;
  private position = 0;
  private line = 1;

  constructor(
    private readonly markup: string,
    private readonly entities: EntityExpander,
  ) {}

  element(node: ParsedNode, inherited: Namespaces): XmlElement | undefined {
    const key = Object.keys(node).find((name) => name.startsWith(mark));
    if (key === undefined) return undefined;
    const line = this.advanceTo((node[this.metaData] as { startIndex: number }).startIndex);
    const written = Object.entries(node[':@'] ?? {}).map(([name, raw]): [string, string] => [
      name.slice(mark.length),
      this.entities.attribute(raw, line),
    ]);
    const namespaces = withDeclarations(inherited, written);
    const attributes = written.filter(([name]) => !isDeclaration(name) && !isSchemaHint(name, namespaces));

    let text = '';
    const children: XmlElement[] = [];
    for (const content of node[key] as ParsedNode[]) {
      const child = this.element(content, namespaces);
      if (child !== undefined) children.push(child);
      else text += content['#cdata']?.[0]['#text'] ?? this.entities.text(content['#text'] ?? '', line);
    }

    const [prefix, name] = splitName(key.slice(mark.length));
    const namespace = namespaces(prefix);
    return { name, ...(namespace && { namespace }), attributes: Object.fromEntries(attributes), children, text, line };
  }

  /** Elements come in document order, so lines are counted once. */
  private advanceTo(index: number): number {
    for (; this.position < index; this.position++) if (this.markup[this.position] === '\n') this.line++;
    return this.line;
  }
}

function splitName(name: string): [prefix: string, local: string] {
  const colon = name.indexOf(':');
  return [name.slice(0, Math.max(colon, 0)), name.slice(colon + 1)];
}

function withDeclarations(inherited: Namespaces, attributes: readonly [string, string][]): Namespaces {
  const declarations = attributes.filter(([name]) => isDeclaration(name));
  if (declarations.length === 0) return inherited;
  const own = new Map(declarations.map(([name, uri]) => [name.slice('xmlns:'.length), uri]));
  return (prefix) => own.get(prefix) ?? inherited(prefix);
}

function isDeclaration(attribute: string): boolean {
  return attribute === 'xmlns' || attribute.startsWith('xmlns:');
}

function isSchemaHint(attribute: string, namespaces: Namespaces): boolean {
  const [prefix] = splitName(attribute);
  return prefix === 'xsi' || (prefix !== '' && namespaces(prefix) === schemaInstance);
}
