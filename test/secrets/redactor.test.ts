import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addProcessSecrets, Redactor } from '../../src/model/secrets/redactor.js';

const password = `Zq7 "é'/&<(x)>\\ Wk9`;
const token = 'Zq7Lm2Xv9Rt4Kp8Wn3Bc6Yd1';

test.each<[string, (text: string) => string]>([
  ['JSON', (text) => JSON.stringify(text)],
  ['JSON within JSON', (text) => JSON.stringify(JSON.stringify(text))],
  ['ASCII JSON', (text) => JSON.stringify(text).replace('é', '\\u00e9')],
  ['util.inspect', (text) => inspect(`\`${text}`)],
  ['a path', encodeURI],
  ['a query', encodeURIComponent],
  ['lower-case escapes', (text) => encodeURIComponent(text).replace(/%../g, (escape) => escape.toLowerCase())],
  ['a form', (text) => new URLSearchParams({ q: text }).toString()],
  ['XML', (text) => text.replace('&', '&amp;').replace('<', '&lt;').replace('>', '&gt;')],
  ['SQL', (text) => text.replace("'", "''")],
])('a secret is masked as %s spells it', (_name, spell) => {
  expect(new Redactor({ password }).redact(`saw ${spell(password)} there`)).not.toMatch(/Zq7|Wk9/);
});

test.each(['0073914', '+73914', '73914.0'])('the secret %s is masked as the number that a typed job gets', (pin) => {
  const redactor = new Redactor({ pin }, ['pin']);
  expect(redactor.redactJson([73914, 'saw 73914'])).toEqual(['********', 'saw ********']);
});

test.each(['a', 'an', 'ann'])('a secret is masked in the Basic header of the user %s', (user) => {
  const header = Buffer.from(`${user}:${token}`).toString('base64');
  expect(new Redactor({ token }).redact(`Basic ${header}.`)).toMatch(/^Basic \S{0,6}\*{8}\S{0,3}\.$/);
});

test('a secret is masked however it is wrapped over lines', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 8, max: 40 }),
      fc.nat(40),
      fc.constantFrom('\n', '\r\n', '\n    '),
      (width, lead, eol) => {
        const lines = `${'-'.repeat(lead)}${token}----`.match(new RegExp(`.{1,${width}}`, 'g')) ?? [];
        expect(new Redactor({ token }).redact(lines.join(eol))).toMatch(/^[-\s]*\*{8}[-\s]*$/);
      },
    ),
    { seed: 14, numRuns: 300 },
  );
});

test.each([
  [`"${token.slice(0, 5)}…" is no number`, '"********…" is no number'],
  [`Failing row contains (${token.slice(0, 20)}...).`, 'Failing row contains (********...).'],
  [`...${token.slice(-6)} is not valid`, '...******** is not valid'],
  [`sent ${token.slice(0, 10)}`, 'sent ********'],
  [`${token.slice(-10)} was sent`, '******** was sent'],
  [token.slice(5, 17), '********'],
])('what another program left of a secret is masked in %s', (text, masked) => {
  expect(new Redactor({ token }).redact(text)).toBe(masked);
});

test('a plain word that is part of a secret stays', () => {
  const redactor = new Redactor({ password: 'orders-2027-password' });
  for (const text of ['password authentication failed', 'could not load orders', 'orders']) {
    expect(redactor.redact(text)).toBe(text);
  }
});

test('secrets that overlap leave no remainder', () => {
  expect(new Redactor({ token: 'abcd1234', password: '1234wxyz' }).redact('<abcd1234wxyz>')).toBe('<********>');
});

test('every redactor knows the secrets of the process, and a short password by its look', () => {
  addProcessSecrets({
    SHOP_URL: 'postgres://ann:hunter2@db/shop',
    CRM_TOKEN: 'only-letters-here',
    TOKEN_TTL: '360000',
  });
  expect(new Redactor().redact('hunter2, only-letters-here, 360000')).toBe('********, ********, 360000');
});

test('a text that repeats the beginning of a secret is searched to its end', () => {
  const text = `${'a'.repeat(300_000)}b`;
  expect(new Redactor({ token: `${'a'.repeat(50_000)}c` }).redact(text)).toBe(text);
});
