import { homedir } from 'node:os';
import { expect, test } from 'vitest';
import { installCommand } from '../../../../src/builtins/files/storage/s3/s3-client.js';
import { connectionSettings } from '../../../../src/builtins/files/storage/sftp/connection-settings.js';

const fingerprint = `SHA256:a+b/${'c'.repeat(39)}`;
const settingsOf = (url: string) => connectionSettings('Old-bank', { BATCHWRIGHT_SFTP_OLD_BANK: url });

test('a connection is read from its URL, in which a + is a +', () => {
  const escaped = encodeURIComponent(fingerprint);
  expect(
    settingsOf(
      ` sftp://a%40b@[::1]:2222/?key=~/id&passphrase=a+b%26&hostKey=${fingerprint}=&hostKey=${escaped}&timeout=5s\n`,
    ),
  ).toEqual({
    variable: 'BATCHWRIGHT_SFTP_OLD_BANK',
    host: '::1',
    port: 2222,
    user: 'a@b',
    keyFile: `${homedir()}/id`,
    passphrase: 'a+b&',
    hostKeys: [fingerprint, fingerprint],
    timeoutMs: 5000,
  });
  expect(settingsOf('sftp://anna:p@ss%2F@host')).toMatchObject({ host: 'host', port: 22, password: 'p@ss/' });
  expect(settingsOf('sftp://anna@host?password=x')).toMatchObject({ password: 'x', hostKeys: [], timeoutMs: 30_000 });
});

test.each([
  ['anna:4711@host', 'is not of the form'],
  ['ftp://anna:4711@host', 'is not of the form'],
  ['sftp://anna:4711/x@host', 'is not of the form'],
  ['sftp://anna@host?key=k&passphrase=a#4711', 'is not of the form'],
  ['sftp://anna@host?key=k&passphrase=a&4711', 'a parameter other than'],
  ['sftp://anna:4711%@host', 'starts no escape'],
  ['sftp://anna:4711@host/inbox', 'has a folder'],
  ['sftp://anna:4711@host?hostKey=MD5:aa:bb', 'not SHA256:'],
  ['sftp://anna:4711@host?timeout=0s', 'has a timeout'],
  ['sftp://anna:4711@host?password=b', 'password twice'],
  ['sftp://anna@host?key=a&key=b', 'key twice'],
  ['sftp://anna@host', 'neither a key nor a password'],
])('%s is refused, and not quoted', (url, problem) => {
  expect(() => settingsOf(url)).toThrow(new RegExp(`^(?!.*4711)BATCHWRIGHT_SFTP_OLD_BANK .*${problem}`));
});

test('a path names a connection that is set up, and never a host', () => {
  const env = { BATCHWRIGHT_SFTP_BANK: 'sftp://anna:x@host' };
  expect(() => connectionSettings('bnak', env)).toThrow(/Did you mean "bank"\? Set BATCHWRIGHT_SFTP_BNAK/);
  for (const name of ['127.0.0.1', 'bank:22', 'anna:4711@bank', '']) {
    expect(() => connectionSettings(name, env)).toThrow(/^(?!.*4711).*never with a host/);
  }
});

test('the line that installs the AWS SDK is pinned on Node 20 only', () => {
  expect(installCommand('20.19.0')).toMatch(/client-s3@3\.\d+\.0 --save-exact --before=2027-01-01$/);
  expect(installCommand('22.1.0')).toBe('npm install @aws-sdk/client-s3');
});
