import { join } from 'node:path';
import fc from 'fast-check';
import pg from 'pg';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { InvalidInputError } from '../../src/model/errors/errors.js';
import { loadSettings, readDotEnv } from '../../src/settings/load-settings.js';
import { projectFolder } from '../support/project-folder.js';

beforeEach(() => {
  for (const name of Object.keys(process.env))
    if (/^(BATCHWRIGHT_|DATABASE_URL)/.test(name)) vi.stubEnv(name, undefined);
});
afterEach(() => vi.unstubAllEnvs());

describe('settings', () => {
  test('have defaults', async () => {
    const { projectDir, jobsDir } = projectFolder();
    const defaults = { database: undefined, schema: 'batchwright', jobsDir, lease: 30_000, configFile: undefined };
    expect(await loadSettings({ projectDir })).toMatchObject(defaults);
  });

  test('come from the options, then the environment, then .env, then the configuration file', async () => {
    const { projectDir, remove } = projectFolder({
      '.env': 'BATCHWRIGHT_SCHEMA=file',
      'batchwright.config.ts': 'const extra: number = 1; export default { schema: "config", extra };',
    });
    const schemaOf = async (schema?: string) => (await loadSettings({ projectDir, schema })).schema;
    vi.stubEnv('BATCHWRIGHT_SCHEMA', 'process');
    expect([await schemaOf('option'), await schemaOf()]).toEqual(['option', 'process']);
    vi.stubEnv('BATCHWRIGHT_SCHEMA', '');
    expect(await schemaOf()).toBe('file');
    expect(process.env.BATCHWRIGHT_SCHEMA).toBe('');
    remove('.env');
    expect(await schemaOf()).toBe('config');
    expect((await loadSettings({ projectDir, extra: undefined })).options.extra).toBe(1);
    expect((await loadSettings({ projectDir, config: false })).schema).toBe('batchwright');
  });

  test('prefer BATCHWRIGHT_DATABASE_URL to DATABASE_URL, and take a pool', async () => {
    const { projectDir } = projectFolder({ '.env': 'BATCHWRIGHT_DATABASE_URL=postgres://me@/own?host=/run/pg' });
    vi.stubEnv('DATABASE_URL', 'mysql://localhost/other');
    expect((await loadSettings({ projectDir })).database).toBe('postgres://me@/own?host=/run/pg');
    const database = new pg.Pool();
    expect((await loadSettings({ projectDir, database })).database).toBe(database);
  });

  test.each([
    [{ database: 'mysql://me:secret@localhost/db' }, 'not a Postgres URL'],
    [{ database: 'jdbc:postgresql://localhost/db?password=secret' }, 'JDBC'],
    [{ database: 'postgres://me:secret/1@localhost/db' }, '%2F'],
    [{ schema: 'a"b' }, '1 to 63 bytes'],
    [{ schema: 'å'.repeat(32) }, '1 to 63 bytes'],
    [{ lease: '499ms' }, 'at least 500ms'],
    [{ lease: '30' }, 'not a duration'],
  ])('refuse %j without showing a password', async (options, message) => {
    const error = await loadSettings({ projectDir: projectFolder().projectDir, ...options }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error.message).toContain(message);
    expect(error.message).not.toContain('secret');
  });

  test('find a datasource in any case, and say how to set a missing one', async () => {
    const { projectDir } = projectFolder({
      '.env': 'BATCHWRIGHT_DATASOURCE_old_crm=postgres://localhost/env',
      'batchwright.config.cjs':
        'module.exports = { datasources: { "old-crm": "postgres://localhost/x", shop: "postgres://localhost/shop" } };',
    });
    const { datasourceUrl } = await loadSettings({ projectDir, datasources: { Dw: 'postgres://localhost/dw' } });
    expect(['Old-Crm', 'shop', 'dw'].map((name) => datasourceUrl(name).split('/').pop())).toEqual([
      'env',
      'shop',
      'dw',
    ]);
    expect(() => datasourceUrl('shpo')).toThrow(/BATCHWRIGHT_DATASOURCE_SHPO.*Did you mean "shop"/);
  });

  test.each([
    ['export default {\n  schema: ,\n};', 'batchwright.config.mts:2: this module does not compile'],
    ['\nthrow new Error("no vault");', 'batchwright.config.mts:2: loading this module failed: no vault'],
    ['export const schema = "x";', 'must export its options by default'],
    ['export default async () => ({ lease: "1ms" });', 'lease in batchwright.config.mts'],
  ])('explain the configuration file %j', async (source, message) => {
    const { projectDir } = projectFolder({ 'batchwright.config.mts': source });
    await expect(loadSettings({ projectDir })).rejects.toThrow(message);
  });
});

describe('.env', () => {
  const text = `# comment\nexport A = one # note\nB="two #\\nlines" # note\nC='C:\\new'\nD=p#ss=å\nnoise\nE=\nF="x\ny"`;
  const expected = { A: 'one', B: 'two #\nlines', C: 'C:\\new', D: 'p#ss=å', E: '', F: 'x\ny' };

  test.each([
    ['UTF-8', text],
    ['a byte-order mark and CRLF', `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['UTF-16LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['UTF-8 with a stray byte', Buffer.concat([Buffer.from(`${text}\n# `), Buffer.of(0xff)])],
    ['a Western code page', Buffer.from(text, 'latin1')],
  ])('is read in %s', (_, content) => {
    expect(readDotEnv(projectFolder({ '.env': content }).projectDir)).toEqual(expected);
  });

  test('refuses a garbled line that names one of our settings', () => {
    const { projectDir } = projectFolder({ '.env': '\nDATABASE_URL: postgres://localhost/db' });
    expect(() => readDotEnv(projectDir)).toThrow(
      `${join(projectDir, '.env')}:2: write this line as DATABASE_URL=value.`,
    );
  });

  test('gives text values whatever the damage', () => {
    const { projectDir, write } = projectFolder();
    const piece = fc.oneof(
      fc.constantFrom('A', '=', '"', "'", '\\', '\n', '\r', '#', ' ', '\0', '__proto__'),
      fc.string(),
    );
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 40 }), (pieces) => {
        write({ '.env': pieces.join('') });
        for (const value of Object.values(readDotEnv(projectDir))) expect(value).toBeTypeOf('string');
      }),
      { seed: 352 },
    );
  });
});
