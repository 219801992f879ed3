import fc from 'fast-check';
import { expect, it } from 'vitest';
import { bindParameters } from '../../../src/builtins/postgres/bind-parameters.js';
import { quoteName, splitNames } from '../../../src/builtins/postgres/names.js';
import { splitStatements } from '../../../src/model/sql/split-statements.js';

const statements = [
  `select ';', 'it''s;', "a;""b"`,
  `select E'\\';', e'a'';\\\\', '\\'`,
  'select $$;$$, $a$ $$; $a$, a$b$c, $1',
  'select 1 /* ; /* nested; */ ; */ + -- ;\n 2',
  'create rule r as on insert to t do (select 1; select 2)',
  'create function f() returns int begin atomic select case when true then 1 end; select 2; end',
];

it('splits a script only at the semicolons that end its statements', () => {
  const script = fc.array(fc.tuple(fc.constantFrom(...statements), fc.constantFrom(';', ';;\n', " ; -- don't\n")));
  fc.assert(
    fc.property(script, (parts) => {
      expect(splitStatements(parts.flat().join('')).map(({ text }) => text)).toEqual(parts.map(([text]) => text));
    }),
    { seed: 352 },
  );
});

it('gives pieces of a damaged script, and binds nothing that it was not given', () => {
  const pieces = [...`'"$\\;():\n `, '--', '/*', '*/', 'E', '$a$', ':x', 'copy t from stdin;', '\\.', 'begin atomic'];
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 60 }), (script) => {
      for (const { text, line } of splitStatements(script)) {
        expect(
          script
            .split('\n')
            .slice(line - 1)
            .join('\n'),
        ).toContain(text);
      }
      expect(bindParameters(script, new Map([['y', '1']]))).toEqual({ text: script, values: [] });
    }),
    { seed: 352, numRuns: 500 },
  );
});

it('binds a placeholder, and not a cast, a slice, a string or a comment', () => {
  const parameters = new Map([['day', '2027-01-04']]);
  expect(bindParameters("select :day, x::day, a[1:n], ':day', :days /* :day */, :day::date", parameters)).toEqual({
    text: "select $1, x::day, a[1:n], ':day', :days /* :day */, $2::date",
    values: ['2027-01-04', '2027-01-04'],
  });
});

it('reads back any list of quoted names', () => {
  const name = fc.string({ unit: fc.constantFrom(...'a", .'), minLength: 1 });
  fc.assert(
    fc.property(fc.array(name), (names) => {
      expect(splitNames(names.map(quoteName).join(' , '), ',')).toEqual(names);
    }),
    { seed: 352 },
  );
});
