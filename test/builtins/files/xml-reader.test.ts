import { expect, test } from 'vitest';
import { itemsOf, readFrom, scratchFile, type Properties } from './artifact-harness.js';

const read = (content: string | Buffer, properties?: Properties) =>
  itemsOf('xmlReader', content, { element: 'order', ...properties });

test('attributes and children become keys, whatever their namespace', async () => {
  const path = scratchFile(`
<?xml version="1.0"?>
<s:orders xmlns:s="urn:shop"><!-- <order/> -->
  <s:order
     id="1" note="a/>b">
    <s:note>x &amp; <![CDATA[</order>]]></s:note>
    <line>a</line><line sku="9">b</line>
    <order>inner</order><gone xsi:nil="true"/>
  </s:order >
  <order id="2"/><order>text</order><order/>
</s:orders>`);
  expect(await readFrom('xmlReader', { path, element: 'order' })).toMatchObject({
    lines: [4, 10, 10, 10],
    items: [
      {
        id: '1',
        '@note': 'a/>b',
        note: 'x & </order>',
        line: ['a', { sku: '9', '#text': 'b' }],
        order: 'inner',
        gone: null,
      },
      { id: '2' },
      { '#text': 'text' },
      {},
    ],
  });
});

test('a path picks among elements of one name, and arrays keeps a single child in a list', async () => {
  const content = '<a><old><order id="1"/></old><new><order><line>x</line></order></new></a>';
  expect(await read(content, { element: 'new/order', arrays: 'line' })).toEqual([{ line: ['x'] }]);
});

test('a root that is the one record is not read again on restart', async () => {
  const file = { path: scratchFile('<order id="1"/>\n'), element: 'order' };
  const { items, checkpoint } = await readFrom('xmlReader', file, null, 1);
  expect(items).toEqual([{ id: '1' }]);
  expect((await readFrom('xmlReader', file, checkpoint)).items).toEqual([]);
});

test('the declared encoding is used', async () => {
  const content = Buffer.from('<?xml version="1.0" encoding="ISO-8859-2"?><a><order n="\xb3"/></a>', 'latin1');
  expect(await read(content)).toEqual([{ n: 'ł' }]);
});

test('a byte that the declared encoding lacks is reported on its own line', async () => {
  const content = Buffer.from('<?xml version="1.0" encoding="UTF-8"?>\n<order>\n<n>\xeb</n></order>', 'latin1');
  await expect(read(content)).rejects.toThrow(/:3: .*"encoding"/);
});

test('a bad value costs one record', async () => {
  const path = scratchFile('<a>\n<order n="x"/>\n<order><n unit="m">2</n></order></a>');
  expect(await readFrom('xmlReader', { path, element: 'order', types: 'n:integer', onError: 'reject' })).toMatchObject({
    items: [{ n: { unit: 'm', '#text': 2 } }],
    rejects: [{ code: 'BAD_VALUE', line: 2 }],
  });
});

test('a document without records has no items', async () => {
  expect(await read('<orders><count>0</count></orders>')).toEqual([]);
});

test.each<[string, RegExp, string, Properties?]>([
  ['BAD_XML', /:2: /, '<a>\n<order></a>'],
  ['BAD_XML', /unclosed/, '<a><order/>'],
  ['BAD_XML', /entity/, '<!DOCTYPE a [<!ENTITY e "x">]><a><order>&e;</order></a>'],
  ['BAD_XML', /deep/, '<a>'.repeat(300)],
  ['RECORD_TOO_LARGE', /:2: /, `<a>\n<order>\n${'<b/>'.repeat(50)}</order></a>`, { maxRecordBytes: '100' }],
  ['RECORD_TOO_LARGE', /:1: /, `<a><order/><!-- ${'<b/>'.repeat(50_000)}`, { maxRecordBytes: '100' }],
  ['NO_SUCH_ELEMENT', /Did you mean "Order"/, '<a><Order/></a>'],
])('%s is fatal (%s)', async (code, message, content, properties) => {
  const failure = { code, failsStep: true, message: expect.stringMatching(message) };
  await expect(read(content, { ...properties, onError: 'reject' })).rejects.toMatchObject(failure);
});

test('nil is null under any prefix', async () => {
  const document = '<all><row><a i:nil="true"/><b i:nil="false">x</b></row></all>';
  expect(await itemsOf('xmlReader', document, { element: 'row' })).toEqual([{ a: null, b: 'x' }]);
});

test('a name in types or arrays that no record has is a warning, also after a restart', async () => {
  const path = scratchFile('<a><order ID="1"><note>x</note></order><order><amount>2</amount><line/></order></a>');
  const file = { path, element: 'order', types: 'id:integer,amuont:decimal', arrays: 'note,lines' };
  const { checkpoint } = await readFrom('xmlReader', file, null, 1);
  expect((await readFrom('xmlReader', file, checkpoint)).warnings).toMatchObject([
    { code: 'COLUMN_ABSENT', message: expect.stringMatching(/"amuont".*"types".*Did you mean "amount"/) },
    { code: 'COLUMN_ABSENT', message: expect.stringMatching(/"lines".*"arrays".*Did you mean "line"/) },
  ]);
});
