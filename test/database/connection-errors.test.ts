import { expect, test } from 'vitest';
import { explainQueryError } from '../../src/database/connections/connection-errors.js';
import { ConnectionLostError } from '../../src/model/errors/runtime-errors.js';

const fromServer = (fields: object) => Object.assign(new Error('in the language of lc_messages'), fields);

test('a server that speaks German is understood by its codes', () => {
  const tooFewValues = fromServer({ severity: 'FEHLER', code: '08P01', routine: 'exec_bind_message' });
  expect(explainQueryError(tooFewValues)).toBe(tooFewValues);
  const shutdown = fromServer({ severity: 'FATAL', code: '57P01', routine: 'ProcessInterrupts' });
  expect(explainQueryError(shutdown)).toBeInstanceOf(ConnectionLostError);
});
