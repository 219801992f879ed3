import { lineAt, xmlError } from './xml-error.js';
import { xmlLimits } from './xml-limits.js';

/** Markup that the parser can take, with every line where it was, and the entities that its DOCTYPE declared. */
export interface PreparedMarkup {
  readonly markup: string;
  /** An external entity has no text. */
  readonly entities: ReadonlyMap<string, string | undefined>;
}

// eslint-disable-next-line no-control-regex -- these are the characters that XML forbids
const forbiddenCharacter = /[\x00-\x08\x0b\x0c\x0e-\x1f]/;
const entityDeclaration = /<!ENTITY\s+([^\s%<>]+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)/y;

/**
 * Covers what fast-xml-parser leaves open. It misreads quotes in a processing instruction and much of a DOCTYPE, so
 * both become comments. It accepts `<` inside a tag, which hides a missing quote until many lines later.
 */
export function prepareMarkup(text: string, file: string): PreparedMarkup {
  return new MarkupScanner(text, file).scan();
}

class MarkupScanner {
  private readonly entities = new Map<string, string | undefined>();
  private depth = 0;
  private elements = 0;

  constructor(
    private readonly text: string,
    private readonly file: string,
  ) {}

  scan(): PreparedMarkup {
    const { text } = this;
    const control = text.search(forbiddenCharacter);
    if (control >= 0) this.fail(control, 'this line holds a control character, which XML forbids. Remove it.');

    let markup = '';
    let copied = 0;
    for (let start = text.indexOf('<'), end; start >= 0; start = text.indexOf('<', end)) {
      end = this.endOfMarkup(start);
      if (text.startsWith('<?', start) || text.startsWith('<!DOCTYPE', start)) {
        markup += `${text.slice(copied, start)}<!-- ${text.slice(start, end).replace(/[^\n]+/g, '')}-->`;
        copied = end;
      }
    }
    return { markup: markup + text.slice(copied), entities: this.entities };
  }

  private endOfMarkup(start: number): number {
    const { text } = this;
    if (text.startsWith('<!--', start)) return this.after('-->', start + 4, 'comment');
    if (text.startsWith('<?', start)) return this.after('?>', start + 2, 'processing instruction');
    if (text.startsWith('<![CDATA[', start)) return this.after(']]>', start, 'CDATA section');
    if (text.startsWith('<!DOCTYPE', start)) return this.endOfDoctype(start);
    if (text.startsWith('<!', start)) this.fail(start, '"<!" starts no comment here. Write <!-- like this -->.');
    return this.endOfTag(start);
  }

  private endOfTag(start: number): number {
    const { text } = this;
    let quoteStart: number | undefined;
    let at = start + 1;
    for (; at < text.length && text[at] !== '<'; at++) {
      if (quoteStart !== undefined) {
        if (text[at] === text[quoteStart]) quoteStart = undefined;
      } else if (text[at] === '"' || text[at] === "'") {
        quoteStart = at;
      } else if (text[at] === '\u00a0') {
        this.fail(at, 'a tag holds a no-break space, as text copied from a page often does. Type a plain space.');
      } else if (text[at] === '>') {
        if (text[start + 1] !== '/') this.count(start);
        if (text[at - 1] !== '/') this.nest(start, text[start + 1] === '/' ? -1 : 1);
        return at + 1;
      }
    }
    if (quoteStart === undefined) this.fail(start, 'a tag is not closed. End it with ">", or write "<" as &lt;.');
    this.fail(quoteStart, 'an attribute lacks a quote, or its value holds "<". Add the quote, or write &lt;.');
  }

  private count(at: number): void {
    if (++this.elements <= xmlLimits.elements) return;
    const message = `the file has more than ${xmlLimits.elements} elements, the limit for a definition. Split it.`;
    throw xmlError(this.file, lineAt(this.text, at), 'XML_TOO_LARGE', message);
  }

  private nest(at: number, change: number): void {
    this.depth += change;
    if (this.depth <= xmlLimits.depth) return;
    const message = `elements are nested more than ${xmlLimits.depth} deep. Look for a missing end tag.`;
    throw xmlError(this.file, lineAt(this.text, at), 'XML_TOO_DEEP', message);
  }

  private endOfDoctype(start: number): number {
    const { text } = this;
    let inSubset = false;
    for (let at = start + 1; at < text.length;) {
      const character = text.charAt(at);
      if (character === '>' && !inSubset) return at + 1;
      if (character === '[' || character === ']') inSubset = character === '[';
      if (character === '<') this.declareEntity(at);

      if (character === '"' || character === "'") at = this.after(character, at + 1, 'quoted text');
      else if (text.startsWith('<!--', at) || text.startsWith('<?', at)) at = this.endOfMarkup(at);
      else at++;
    }
    this.fail(start, 'the DOCTYPE is not closed. End it with ">".');
  }

  private declareEntity(at: number): void {
    entityDeclaration.lastIndex = at;
    const [, name, doubleQuoted, singleQuoted] = entityDeclaration.exec(this.text) ?? [];
    if (name !== undefined && !this.entities.has(name)) this.entities.set(name, doubleQuoted ?? singleQuoted);
  }

  private after(terminator: string, from: number, what: string): number {
    const end = this.text.indexOf(terminator, from);
    if (end < 0) this.fail(from, `a ${what} is not closed. End it with ${terminator}`);
    return end + terminator.length;
  }

  private fail(at: number, message: string): never {
    throw xmlError(this.file, lineAt(this.text, at), 'XML_MALFORMED', message);
  }
}
