import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { decodeXml, readXml } from '../../src/xml/read-xml.js';
import { damagedText } from '../support/damaged-text.js';
import { problemsOf } from '../support/problems-of.js';

const read = (content: string | Uint8Array) => readXml(content, 'a.xml');
const refusal = (content: string | Uint8Array) => problemsOf(() => read(content))[0];
const declaring = (encoding: string, value: string) =>
  `<?xml version="1.0" encoding="${encoding}"?>\n<a v="${value}"/>`;

describe('elements', () => {
  it.each(['\n', '\r\n', '\r'])('keep their order and their lines, with the line end %j', (end) => {
    const root = read(['<?xml version="1.0"?>', '<!-- <x>', '-->', '<a>', '<c', 'v="1"/><b/>', '<c/></a>'].join(end));
    expect([root, ...root.children].map(({ name, line }) => `${name}:${line}`)).toEqual(['a:4', 'c:5', 'b:6', 'c:7']);
  });

  it('lose their prefix and gain their namespace', () => {
    const root = read(
      '<j:a xmlns:j="urn:j" xmlns="urn:d" xmlns:s="http://www.w3.org/2001/XMLSchema-instance" s:schemaLocation="x" v="1">' +
        '<b/><c xmlns=""/></j:a>',
    );
    expect(root).toMatchObject({ name: 'a', namespace: 'urn:j' });
    expect(root.attributes).toEqual({ v: '1' });
    expect(root.children.map(({ namespace }) => namespace)).toEqual(['urn:d', undefined]);
  });

  it('join text, references and CDATA, and convert nothing to a number', () => {
    expect(read('<a> 007 &lt;<!-- c --><![CDATA[&amp;<b>]]><b/>!</a>').text).toBe(' 007 <&amp;<b>!');
  });

  it('may be named like the members of an object', () => {
    const root = read('<constructor __proto__="1" toString="2"><__proto__/></constructor>');
    expect([root.name, root.children[0]?.name]).toEqual(['constructor', '__proto__']);
    expect(Object.entries(root.attributes).flat()).toEqual(['__proto__', '1', 'toString', '2']);
  });

  it('are found after a processing instruction with a lone quote, or blank lines before the declaration', () => {
    expect(read(`\n\n<?xml version="1.0"?>\n<?note don't ?>\n<a/>`).line).toBe(5);
  });
});

describe('attribute values', () => {
  it.each([
    [' ', ' '],
    ['&#9;&#x0A;&#13;', '\t\n\r'],
    ['a\tb\r\nc', 'a b c'],
    ['&amp;lt; &quot;&apos;&gt;', `&lt; "'>`],
    ['a > b/', 'a > b/'],
    ['&#x1F600;', '😀'],
  ])('read %j as %j', (written, value) => {
    expect(read(`<a v="${written}"/>`).attributes.v).toBe(value);
  });
});

describe('encodings', () => {
  const value = 'blåbær € 日本 😀';

  it.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'])('%s loads with and without a mark', (encoding) => {
    for (const addBOM of [true, false]) {
      const xml = declaring('UTF-8', value);
      expect(decodeXml(iconv.encode(xml, encoding, { addBOM }), 'a.xml')).toBe(xml);
    }
  });

  it.each([
    ['ISO-8859-1', 'blåbær'],
    ['ISO-8859-15', '€'],
    ['windows-1252', '“€”'],
    ['windows-1251', 'заказ'],
    ['Shift_JIS', '日本語'],
  ])('a declared %s loads, and loads again from its decoded text', (encoding, text) => {
    const bytes = iconv.encode(declaring(encoding, text), encoding);
    expect(read(bytes).attributes.v).toBe(text);
    expect(read(decodeXml(bytes, 'a.xml')).attributes.v).toBe(text);
  });

  it('a file saved again as UTF-8 loads despite its old declaration', () => {
    expect(read(Buffer.from(declaring('UTF-16', value))).attributes.v).toBe(value);
    expect(read(Buffer.from(`\uFEFF${declaring('ISO-8859-1', value)}`)).attributes.v).toBe(value);
  });

  it('Windows punctuation survives the label ISO-8859-1', () => {
    expect(read(iconv.encode(declaring('ISO-8859-1', '“€”'), 'cp1252')).attributes.v).toBe('“€”');
  });

  it('undeclared Western text is read as windows-1252', () => {
    expect(read(iconv.encode('<a v="Größe €"/>', 'cp1252')).attributes.v).toBe('Größe €');
  });

  it.each([
    ['bytes that contradict the declaration', iconv.encode(declaring('UTF-8', 'å'), 'latin1'), 2],
    ['another script without a declaration', iconv.encode('\n\n<a v="заказ"/>', 'cp1251'), 3],
    ['an unknown encoding', Buffer.from(declaring('klingon', 'a')), 1],
    ['an encoding named like a member of an object', Buffer.from(declaring('constructor', 'a')), 1],
  ])('%s is refused rather than guessed at', (_, bytes, line) => {
    expect(refusal(bytes)).toMatchObject({ code: 'XML_ENCODING', line });
  });
});

describe('entities', () => {
  it('of the document itself are expanded', () => {
    const root = read(`<!DOCTYPE a [\n<!-- it's -->\n<!ENTITY x "1>"><!ENTITY y '&x;&x;'>\n]>\n<a v="&y;">&x;</a>`);
    expect(root).toMatchObject({ attributes: { v: '1>1>' }, text: '1>', line: 5 });
  });

  it('that are external are harmless until used, and then refused', () => {
    const doctype = `<!DOCTYPE a SYSTEM "a.dtd" [<!ENTITY x SYSTEM "${import.meta.url}">]>`;
    expect(read(`${doctype}<a/>`).name).toBe('a');
    expect(refusal(`${doctype}\n<a>&x;</a>`)).toMatchObject({ code: 'XML_ENTITY', line: 2 });
  });

  it('that multiply or refer to themselves are refused', () => {
    const levels = Array.from({ length: 9 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`);
    expect(refusal(`<!DOCTYPE a [<!ENTITY e0 "">${levels.join('')}]><a v="&e9;"/>`)?.code).toBe('XML_ENTITY');
    expect(refusal('<!DOCTYPE a [<!ENTITY e "&e;">]><a>&e;</a>')?.code).toBe('XML_ENTITY');
  });
});

describe('faulty XML', () => {
  it.each([
    ['', 1, 'no XML element'],
    ['<a>\n<b>\n</a>', 3, "closing tag 'b'"],
    ['<a>\n<b>\n<c/>\n', 3, 'ends inside <b>'],
    ['<a>\n<b v="1/>\n<c/></a>', 2, 'lacks a quote'],
    ['<a>\n<b v="1 < 2"/></a>', 2, '&lt;'],
    ['<a>\n<b v="x=1&y=2"/></a>', 2, '&amp;'],
    ['<a>\n<b v="&nbsp;"/></a>', 2, 'not declared'],
    ['<a>\n<b v="&#0;"/></a>', 2, 'not a character'],
    ['<a>\n<b v="1" v="2"/></a>', 2, 'repeated'],
    ['<a>\n<b v=“1”/></a>', 2, 'straight quotes'],
    ['<a>\n<b v=1/></a>', 2, 'straight quotes'],
    ['<a>\n<b\u00a0v="1"/></a>', 2, 'no-break space'],
    ['<a>\n<b\n<c/></a>', 2, 'not closed'],
    ['<a>\n<!-- open\n</a>', 2, 'comment is not closed'],
    ['<a/>\n<b/>', 2, 'one root'],
    ['<a>\n\0</a>', 2, 'control character'],
  ])('%j is refused at line %i', (xml, line, message) => {
    expect(refusal(xml)).toEqual({
      file: 'a.xml',
      line,
      code: 'XML_MALFORMED',
      message: expect.stringContaining(message),
    });
  });

  it('past a limit is refused', () => {
    expect(refusal(`<a>${' '.repeat(5_000_000)}</a>`)?.code).toBe('XML_TOO_LARGE');
    expect(refusal(`<a>${'<b/>'.repeat(100_000)}</a>`)?.code).toBe('XML_TOO_LARGE');
    expect(refusal('<a>'.repeat(100_000) + '</a>'.repeat(100_000))?.code).toBe('XML_TOO_DEEP');
    expect(refusal('<a>'.repeat(100) + '</a>'.repeat(100))).toBeUndefined();
  });

  it('gives an element or a problem with a line, however it is damaged', () => {
    const sample = `<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "x">]><a xmlns:p="u"><!-- c --><p:b v='&e;'/><c>t<![CDATA[d]]></c></a>`;
    const fragments = [
      '<',
      '>',
      '</',
      '/>',
      '"',
      "'",
      '&',
      '<!',
      '<?',
      ']]>',
      '<![CDATA[x]]>',
      '<!--',
      '=',
      ':',
      '<b>',
    ];
    const inputs = fc.oneof(damagedText(sample, fragments), damagedText(sample, fragments), fc.uint8Array());
    fc.assert(
      fc.property(inputs, (input) => problemsOf(() => read(input)).every(({ line }) => line !== undefined && line > 0)),
      { seed: 352, numRuns: 3000 },
    );
  });
});
