import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { afterEach, expect, test, vi } from 'vitest';
import { BatchRuntimeError } from 'batchwright';
import { StorageSource } from '../../../src/builtins/files/input/storage-source.js';
import { damagedBytes, damagedText, damageRuns } from '../../support/damaged-text.js';
import { MemoryStorage } from '../../support/memory-storage.js';
import { type Properties, readFrom, storages } from './artifact-harness.js';

/** Stands for a bad record among the items. */
const rejected = Symbol('rejected');

interface Format {
  ref: string;
  properties: Properties;
  sample: string;
  fragments: string[];
  /** What the rules of the format make of a text, worked out apart from the reader. It throws for a bad file. */
  oracle(text: string): unknown[];
}

const lineEnds = ['\r', '\n', '\r\n'];
const filledLines = (text: string) => text.split(/\r\n|\r|\n/).filter((line) => line.trim() !== '');

function csvRecords(text: string): unknown[] {
  const field = /(?: *"((?:[^"]|"")*)"(?!")([^,\r\n]*)|(?! *")([^,\r\n]*))(,|\r\n|\r|\n|$)/y;
  const records: unknown[] = [];
  while (field.lastIndex < text.length) {
    const start = field.lastIndex;
    const fields: RegExpExecArray[] = [];
    while (fields.length === 0 || fields.at(-1)![4] === ',') fields.push(field.exec(text) ?? expect.unreachable());
    const record = text.slice(start, field.lastIndex - fields.at(-1)![4]!.length);
    if (/^[\s,]*$/.test(record)) continue;
    const hasStrayQuote = fields.some(([, , after = '']) => /[^ ]/.test(after));
    if (hasStrayQuote && /[\r\n]/.test(record)) throw new Error('a stray quote has swallowed a line end');
    const [a, b, c, ...surplus] = fields.map(([, quoted, , bare]) => bare ?? quoted!.replaceAll('""', '"'));
    records.push(hasStrayQuote || c === undefined || surplus.join('').trim() !== '' ? rejected : { a, b, c });
  }
  return records;
}

function fixedWidthRecord(line: string): unknown {
  const part = (start: number, end?: number) => [...line].slice(start, end).join('').trim();
  return [...line].length < 12 || part(12) !== '' ? rejected : { id: part(0, 2), name: part(2, 8), sum: part(8, 12) };
}

function jsonLine(line: string): unknown {
  try {
    return JSON.parse(line.trim()) ?? rejected;
  } catch {
    return rejected;
  }
}

/** The `id` of each outermost `row`, as saxes finds it in the document as a whole. */
function xmlIds(text: string): unknown[] {
  const ids: unknown[] = [];
  const sax = new SaxesParser();
  let depth = 0;
  sax.on('opentag', ({ name, attributes }) => {
    if (depth === 0 && name.replace(/^[^:]*:/, '') !== 'row') return;
    if (depth++ === 0) ids.push(attributes.id);
  });
  sax.on('closetag', () => (depth = Math.max(0, depth - 1)));
  sax.write(text.replace(/^[ \t\r\n]+/, '')).close();
  return ids;
}

const formats: Record<string, Format> = {
  CSV: {
    ref: 'csvReader',
    properties: { delimiter: ',', header: 'false', columns: 'a,b,c' },
    sample: '1,Ann,x\r\n2,"Zoë, ""Z""",\r\n3,"two\r\nlines",5"\n\n4, "😀" ,y\r5,,""\r\n6,Bo,z',
    fragments: [...lineEnds, '"', '""', ',', ' '],
    oracle: csvRecords,
  },
  'fixed width': {
    ref: 'fixedWidthReader',
    properties: { fields: 'id:2,name:6,sum:4:right' },
    sample: '01Ann     12\r\n02Zoë😀   345\n\n03Bo    6789\r04         0\r\n05Cy       1',
    fragments: [...lineEnds, ' ', 'é'],
    oracle: (text) => filledLines(text).map(fixedWidthRecord),
  },
  'JSON Lines': {
    ref: 'jsonLinesReader',
    properties: {},
    sample: '{"a":1,"b":"Zoë\\n"}\r\n[1.5,{"c":null}]\n\n"😀\\u00e9"\r{"d":{"e":"\\\\"}}\ntrue',
    fragments: [...lineEnds, ...'{}[],:"\\', 'null'],
    oracle: (text) => filledLines(text).map(jsonLine),
  },
  JSON: {
    ref: 'jsonReader',
    properties: { pointer: '/rows' },
    sample: '{"n":[0],\r\n"rows":[{"a":"]\\"ë"},\r\n 12.5 ,"😀\\\\",\r[[],{}],null,true],\n"z":{"rows":[1]}}\n',
    fragments: [...lineEnds, ...'{}[],:"\\', 'null'],
    oracle: (text) => JSON.parse(text).rows.map((item: unknown) => item ?? rejected),
  },
  XML: {
    ref: 'xmlReader',
    properties: { element: 'row' },
    sample:
      '<?xml version="1.0"?>\r\n<a><row id="1/>"/><!-- </row> -->\r<b><p:row id="ë"><n>&amp;😀</n><row/></p:row\r\n></b>' +
      '<row id="3"><![CDATA[</row>]]></row>\n<row id="4"/></a>\n',
    fragments: [...lineEnds, ...'<>/"&', '<row/>', '<row>', '</row>', '<!--', ']]>', '<?p?>'],
    oracle: xmlIds,
  },
};

/** Where the reader works the layout out for itself, or the format has no oracle. */
const otherLayouts: Record<string, Omit<Format, 'oracle'>> = {
  'CSV with a title and types': {
    ref: 'csvReader',
    properties: { types: 'id:integer,sum:decimal,day:date' },
    sample: 'Sales\r\n\r\nid;name;sum;day\r\n1;"Zoë\r\nZ";1.234,50;15.01.2027\r\n2;Bo;7,5;2027-02-28\r\n3;Cy;8;\r\n',
    fragments: [...lineEnds, ...'";,.\0\x1a', '\ufeff'],
  },
  'CSV with escapes': {
    ref: 'csvReader',
    properties: { escape: '\\', delimiter: '||' },
    sample: 'a||b\r\n1||x\\||y\r\n2||"q\\"\r\nr"\n3||s\\\r\nt\\\\\n4||é',
    fragments: [...lineEnds, ...'"\\| '],
  },
  'fixed width without line ends': {
    ref: 'fixedWidthReader',
    properties: { 'fields.A': '_:1,n:4', 'fields.B': '_:1,m:2,o:2', recordLength: '5', shortLines: 'pad' },
    sample: 'AZoë B1234A😀😀  B56é8Alast',
    fragments: [...lineEnds, 'A', 'é', '\x1a'],
  },
};

const path = 'mem://b/data.txt';

function store(content: string | Buffer): void {
  storages.mem = new MemoryStorage({ 'data.txt': content });
}

afterEach(() => {
  vi.restoreAllMocks();
  delete storages.mem;
});

/** Makes files arrive in pieces of a size that the test sets. Blocks are otherwise far larger than any sample. */
function smallPieces(): { bytes: number } {
  const limit = { bytes: Infinity };
  const { pieces } = StorageSource.prototype;
  vi.spyOn(StorageSource.prototype, 'pieces').mockImplementation(async function* (this: StorageSource, ...range) {
    for await (const piece of pieces.apply(this, range)) {
      for (let at = 0; at < piece.length; at += limit.bytes) yield piece.subarray(at, at + limit.bytes);
    }
  });
  return limit;
}

/** Reads a file, with a restart after `restartAfter` items. An error must have a code and name its place. */
async function outcomeOf(ref: string, file: Properties, restartAfter?: number) {
  try {
    const parts = [await readFrom(ref, file, null, restartAfter)];
    if (parts[0]!.items.length === restartAfter) parts.push(await readFrom(ref, file, parts[0]!.checkpoint));
    return {
      items: parts.flatMap(({ items }) => items),
      lines: parts.flatMap(({ lines }) => lines),
      rejects: parts.flatMap(({ rejects }) => rejects),
    };
  } catch (error) {
    if (!(error instanceof BatchRuntimeError)) throw error;
    expect(error.message).toMatch(/data\.txt|property "types"/);
    return 'refused';
  }
}

test.each(Object.entries(formats))('damaged %s is read as its rules say, or refused', async (_, format) => {
  const file = { ...format.properties, path, encoding: 'utf-8', onError: 'reject' };
  const expected = (text: string) => {
    try {
      const records = format.oracle(text);
      const items = records.filter((record) => record !== rejected);
      return { items, rejects: records.length - items.length };
    } catch {
      return 'refused';
    }
  };
  const property = fc.asyncProperty(damagedText(format.sample, format.fragments), async (damaged) => {
    // Zero bytes suggest UTF-16, and Ctrl-Z ends a file.
    const text = damaged.toWellFormed().replaceAll('\0', '').replaceAll('\x1a', '');
    store(text);
    const outcome = await outcomeOf(format.ref, file);
    const keyOf = (item: unknown) => (format.ref === 'xmlReader' ? (item as { id?: string }).id : item);
    const found =
      outcome === 'refused' ? outcome : { items: outcome.items.map(keyOf), rejects: outcome.rejects.length };
    // What is left of a file that has lost its first line end may well be refused as another format.
    const hasLines = ['fixedWidthReader', 'jsonLinesReader'].includes(format.ref);
    const mayBeOther = hasLines && (filledLines(text).length < 2 || /^\s*[[{]+\s*[\r\n]/.test(text));
    expect(found).toBeOneOf(mayBeOther ? [expected(text), 'refused'] : [expected(text)]);
  });
  await fc.assert(property, damageRuns(30));
});

test.each(Object.entries({ ...formats, ...otherLayouts }))(
  'damaged %s gives the same in pieces of any size, and with a restart after any record',
  async (_, { ref, properties, sample, fragments }) => {
    const file = { ...properties, path, onError: 'reject' };
    const pieces = smallPieces();
    const inputs = [damagedBytes(sample, fragments), fc.integer({ min: 1, max: 20 }), fc.nat(5)] as const;
    const property = fc.asyncProperty(...inputs, async (content, pieceBytes, restartAfter) => {
      store(content);
      pieces.bytes = Infinity;
      const whole = await outcomeOf(ref, file);
      pieces.bytes = pieceBytes;
      expect(await outcomeOf(ref, file, restartAfter)).toEqual(whole);
    });
    await fc.assert(property, damageRuns(12));
  },
);
