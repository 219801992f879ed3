import { SaxesParser } from 'saxes';
import type { Archive } from './archive.js';
import { damagedWorkbook } from './workbook-errors.js';

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Hears the elements of a part. Their names come without a prefix, which also makes strict files like any other. */
export interface XmlListener {
  open(name: string, attributes: Attributes): void;
  close?(name: string): void;
  text?(text: string): void;
}

const maxDepth = 100;
/** A cell holds 32,767 characters, each of which may take ten in XML. */
const maxCharactersBetweenTags = 4 * 1024 * 1024;

/** Parses one part of a workbook in bounded memory. */
export class XmlPart {
  readonly #sax = new SaxesParser();
  readonly #path: string;
  readonly #part: string;
  #depth = 0;
  #written = 0;
  #lastTagEnd = 0;
  /** The depth of the open `mc:Choice`, or 0. That is for programs with some extension, and `mc:Fallback` says the same. */
  #choiceDepth = 0;

  constructor(path: string, part: string, listener: XmlListener) {
    this.#path = path;
    this.#part = part;
    this.#sax.on('opentag', ({ name, attributes }) => {
      if (++this.#depth > maxDepth) throw this.damaged(`elements nest more than ${maxDepth} deep`);
      this.#lastTagEnd = this.position;
      if (this.#choiceDepth > 0) return;
      const local = localName(name);
      if (local === 'Choice') this.#choiceDepth = this.#depth;
      else listener.open(local, attributes);
    });
    this.#sax.on('closetag', ({ name }) => {
      if (this.#choiceDepth === 0) listener.close?.(localName(name));
      else if (this.#choiceDepth === this.#depth) this.#choiceDepth = 0;
      this.#depth--;
    });
    const text = (content: string): void => {
      if (this.#choiceDepth === 0) listener.text!(content);
    };
    if (listener.text) for (const event of ['text', 'cdata'] as const) this.#sax.on(event, text);
    this.#sax.on('error', ({ message }) => {
      throw this.damaged(`the XML is wrong at ${message.replace(/\.$/, '')}`);
    });
  }

  /** For a listener: how many characters were parsed, up to the end of the current tag. */
  get position(): number {
    return this.#sax.position;
  }

  write(text: string): void {
    this.#sax.write(text);
    this.#written += text.length;
    if (this.#written - this.#lastTagEnd <= maxCharactersBetweenTags) return;
    throw this.damaged(`there are more than ${maxCharactersBetweenTags} characters between two tags`);
  }

  end(): void {
    this.#sax.close();
  }

  damaged(problem: string): Error {
    return damagedWorkbook(this.#path, `in ${this.#part}, ${problem}`);
  }
}

/** Parses the whole of a part. */
export async function parsePart(archive: Archive, part: string, listener: XmlListener): Promise<void> {
  const xml = new XmlPart(archive.path, part, listener);
  for await (const text of archive.textOf(part)) xml.write(text);
  xml.end();
}

/** An attribute of the type xsd:boolean. */
export function isOn(attribute: string | undefined): boolean {
  return attribute === '1' || attribute === 'true';
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
