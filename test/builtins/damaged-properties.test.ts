import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseFields } from '../../src/builtins/files/fixed-width/fields-property.js';
import { parsePointer, pointerText } from '../../src/builtins/files/json/json-pointer.js';
import { parseSize } from '../../src/builtins/files/parse-size.js';
import { parseTemplate, type Template } from '../../src/jsl/substitution/template.js';
import { BatchRuntimeError } from '../../src/model/errors/errors.js';
import { parseExactJson, stringifyExactJson } from '../../src/model/values/exact-json.js';
import { formatDuration, parseDuration, parseRetention } from '../../src/model/values/duration.js';
import { damagedText, damageRuns } from '../support/damaged-text.js';

const invalid = (problem: string) => new BatchRuntimeError('INVALID_PROPERTY', problem);

/** Checks what `parse` makes of each damaged text that it does not refuse with a coded error. */
function forDamaged<T>(
  damaged: fc.Arbitrary<string>,
  parse: (text: string) => T,
  check: (value: T, text: string) => void,
): void {
  let accepted = 0;
  for (const text of fc.sample(damaged, damageRuns(300))) {
    try {
      check(parse(text), text);
      accepted++;
    } catch (error) {
      if (!(error instanceof BatchRuntimeError))
        throw new Error(`It fails for ${JSON.stringify(text)}.`, { cause: error });
    }
  }
  expect(accepted).toBeGreaterThan(10);
}

test('a damaged duration is the sum of all its parts, or is refused', () => {
  const units: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };
  forDamaged(damagedText('2d 1.5h30m15s250ms', [...'019.-, dhms']), parseDuration, (duration, text) => {
    const parts = text
      .toLowerCase()
      .replace(/\s/g, '')
      .split(/(?<=[a-z])(?=\d)/);
    const sum = parts.reduce((all, part) => all + parseFloat(part) * units[part.replace(/^[\d.]+/, '')]!, 0);
    expect(duration).toBe(Math.round(sum));
    expect(parseDuration(formatDuration(duration))).toBe(duration);
  });
});

test('a retention of 6M, which may be meant as months, is refused', () => {
  expect(['6m', '90D'].map((text) => parseRetention(text, 'retention'))).toEqual([360_000, 90 * 864e5]);
  expect(() => parseRetention('6M', 'retention')).toThrow(/months or minutes/);
});

test('a damaged size is its number times its unit, or is refused', () => {
  const parse = (text: string) => parseSize(text, invalid);
  forDamaged(damagedText('12.5 MiB', [...'019.-, KGe']), parse, (size, text) => {
    const power = [...'KMGT'].findIndex((unit) => text.toUpperCase().includes(unit)) + 1;
    expect(size).toBe(Math.floor(Number(text.replace(/[KMGTiB]/gi, '')) * 1024 ** power));
  });
});

test('a damaged JSON Pointer is written back as it was, or is refused', () => {
  const parse = (text: string) => parsePointer(text, invalid);
  forDamaged(damagedText('/a~1b/0/~01', [...'/~01']), parse, (pointer, text) => {
    expect(pointerText(pointer)).toBe(text);
  });
});

test('damaged fields of a fixed-width line never overlap, or are refused', () => {
  const parse = (text: string) => parseFields(text, invalid);
  forDamaged(damagedText('id:6,_:2,name:9-20,sum:10:right', [...'019:,-_ ']), parse, ({ fields, width }) => {
    expect(fields.filter(({ start, end }, at) => !(start < end && end <= (fields[at + 1]?.start ?? width)))).toEqual(
      [],
    );
  });
});

test('nothing of a damaged substitution is lost', () => {
  const written = (template: Template): string =>
    template
      .map((part) => {
        if (typeof part === 'string') return part;
        const { operator, name, fallback } = part;
        return `#{${operator}[${name}]}${fallback ? `?:${written(fallback.parts)}${fallback.closed ? ';' : ''}` : ''}`;
      })
      .join('');
  const bare = (text: string) => text.replace(/['" ]/g, '');
  const sample = "in/#{jobParameters['a']}?:#{jobProperties['b']}?:x;y;.csv;";
  forDamaged(damagedText(sample, ['#{', "']}", '?:', ';', "'"]), parseTemplate, (template, text) => {
    expect(bare(written(template!))).toBe(bare(text));
  });
});

test('damaged JSON keeps the digits of each number that a double would change', () => {
  const parse = (text: string) => {
    try {
      return parseExactJson(text);
    } catch (error) {
      throw error instanceof SyntaxError ? invalid(error.message) : error;
    }
  };
  const sample = '[12345678901234567891,"\\"12345678901234567891",[0.1234567890123456789,-1e400],7]';
  forDamaged(damagedText(sample, [...'019"\\,.e']), parse, (value, text) => {
    const again = stringifyExactJson([value], (_, child) => child)!;
    const longDigits = (json: string) => json.match(/[1-9]\d{17,}[1-9]/g);
    expect(JSON.parse(again, (_, child) => (child === 0 ? 0 : child))).toEqual(
      JSON.parse(`[${text}]`, (_, child) => (child === 0 ? 0 : child)),
    );
    expect(longDigits(again)).toEqual(longDigits(text));
  });
});
