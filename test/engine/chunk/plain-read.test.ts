import { expect, test } from 'vitest';
import { isPlainRead } from '../../../src/repository/transactions/plain-read.js';

test.each([
  ['select name from customer where id = any($1)', true],
  [' SELECT count (*), coalesce(max(n), 0) FROM t WHERE n IN (1, 2);', true],
  ['select record_visit($1)', false],
  ['select audit.count($1)', false],
  ['select "Record" ($1)', false],
  ['select record/**/($1)', false],
  ['select 1 into copy', false],
  ['select 1; delete from t', false],
  ['with gone as (delete from t returning n) select * from gone', false],
])('"%s" is known to write nothing: %s', (text, expected) => {
  expect(isPlainRead(text)).toBe(expected);
});
