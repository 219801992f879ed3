import { xmlError } from './xml-error.js';
import { xmlLimits } from './xml-limits.js';

const predefined = new Map(Object.entries({ lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" }));
const reference = /&(?:([^\s&;]{1,100});)?/g;

/** Replaces the character and entity references of one document. Nothing outside the document is ever read. */
export class EntityExpander {
  private expandedLength = 0;

  constructor(
    private readonly entities: ReadonlyMap<string, string | undefined>,
    private readonly file: string,
  ) {}

  text(raw: string, line: number): string {
    return this.expand(raw, line, false, 0);
  }

  /** As XML requires, a tab or line end becomes a space unless it is written as a character reference. */
  attribute(raw: string, line: number): string {
    return this.expand(raw, line, true, 0);
  }

  private expand(raw: string, line: number, inAttribute: boolean, depth: number): string {
    const normalised = inAttribute ? raw.replace(/[\t\n]/g, ' ') : raw;
    return normalised.replace(reference, (_, name: string | undefined) => {
      if (name === undefined) this.fail(line, 'XML_MALFORMED', 'a value holds a bare "&". Write it as &amp;.');
      if (name.startsWith('#')) return this.character(name, line);
      return predefined.get(name) ?? this.expand(this.entityText(name, line, depth), line, inAttribute, depth + 1);
    });
  }

  private character(name: string, line: number): string {
    const code = /^#(\d+|x[\da-fA-F]+)$/.test(name) ? Number(`0${name.slice(1)}`) : 0;
    if (code === 0 || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) {
      this.fail(line, 'XML_MALFORMED', `&${name}; is not a character. Write one like &#9; or &#xE9;.`);
    }
    return String.fromCodePoint(code);
  }

  private entityText(name: string, line: number, depth: number): string {
    if (!this.entities.has(name)) {
      const message = `the entity &${name}; is not declared. Write the character itself, or "&" as &amp;.`;
      this.fail(line, 'XML_MALFORMED', message);
    }
    const text = this.entities.get(name);
    if (text === undefined) {
      const message = `&${name}; is an external entity, and those are never fetched. Put its text in this file.`;
      this.fail(line, 'XML_ENTITY', message);
    }
    if (text.includes('<')) {
      this.fail(line, 'XML_ENTITY', `the entity &${name}; holds markup, but only text is expanded. Write it in place.`);
    }
    this.expandedLength += text.length;
    if (depth >= xmlLimits.entityDepth || this.expandedLength > xmlLimits.entityText) {
      const message = `entities nest more than ${xmlLimits.entityDepth} deep or expand to more than ${xmlLimits.entityText} characters. Write their text in place.`;
      this.fail(line, 'XML_ENTITY', message);
    }
    return text;
  }

  private fail(line: number, code: string, message: string): never {
    throw xmlError(this.file, line, code, message);
  }
}
