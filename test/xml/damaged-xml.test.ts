import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { BatchRuntimeError, DefinitionError } from '../../src/model/errors/errors.js';
import { timerFromXml } from '../../src/timers/declared/timer-from-xml.js';
import { readXml, type XmlElement } from '../../src/xml/read-xml.js';
import { damagedText, damageRuns } from '../support/damaged-text.js';

interface Tree {
  name: string;
  attributes: Record<string, string>;
  text: string;
  children: Tree[];
}

const treeOf = ({ name, attributes, text, children }: XmlElement): Tree => ({
  name,
  attributes: { ...attributes },
  text,
  children: children.map(treeOf),
});

function readBySaxes(xml: string): Tree | undefined {
  const open: Tree[] = [{ name: '', attributes: {}, text: '', children: [] }];
  const sax = new SaxesParser();
  sax.on('opentag', ({ name, attributes }) => {
    const element = { name, attributes: { ...attributes }, text: '', children: [] };
    open.at(-1)!.children.push(element);
    open.push(element);
  });
  sax.on('closetag', () => open.pop());
  for (const event of ['text', 'cdata'] as const) sax.on(event, (text) => (open.at(-1)!.text += text));
  try {
    sax.write(xml).close();
    return open[0]!.children[0];
  } catch {
    return undefined;
  }
}

test('damaged XML is what saxes reads, or is refused with a line', () => {
  const sample = `<job id="a&amp;b">\r\n<!-- <x/> --><step next='c"' n="1"/><p>t&#233;<![CDATA[<d>]]></p><?pi x?><e></e></job>`;
  const fragments = [...`<>/"'&= \n`, '</', '/>', '<!--', '-->', ']]>', '<b>', '<b/>', ' n="2"'];
  const property = fc.property(damagedText(sample, fragments), (xml) => {
    fc.pre(!xml.includes(':'));
    let tree: Tree;
    try {
      tree = treeOf(readXml(xml, 'job.xml'));
    } catch (error) {
      expect(error).toBeInstanceOf(DefinitionError);
      expect((error as DefinitionError).problems[0]!.line).toBeGreaterThan(0);
      return;
    }
    const expected = readBySaxes(xml);
    fc.pre(expected !== undefined);
    expect(tree).toEqual(expected);
  });
  fc.assert(property, damageRuns(300));
});

test('a damaged timer is read, or refused with a code', async () => {
  const sample =
    '<timer id="a" retry="2" deadline="06:00"><schedule day-of-week="Mon"/><calendar>hour=2</calendar>' +
    '<after-job>b</after-job><parameter name="n" value="1"/><info>{"a":[1]}</info></timer>';
  const fragments = ['<info/>', '<schedule/>', '<parameters><x/></parameters>', ' __proto__="1"', ' schedule="1"'];
  const property = fc.asyncProperty(damagedText(sample, fragments), async (xml) => {
    const outcome = await timerFromXml(xml).then(
      (timer) => Object.getPrototypeOf(timer),
      (error: unknown) => error,
    );
    expect(outcome).toBeOneOf([Object.prototype, expect.any(BatchRuntimeError)]);
  });
  await fc.assert(property, damageRuns(100));
});
