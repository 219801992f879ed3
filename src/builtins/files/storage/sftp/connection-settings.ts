import { homedir } from 'node:os';
import { didYouMean } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';

const variablePrefix = 'BATCHWRIGHT_SFTP_';
const parameters = ['key', 'passphrase', 'password', 'hostKey', 'timeout'];
const form = 'sftp://user@host:22?key=FILE&hostKey=SHA256:…';

export interface ConnectionSettings {
  /** The variable that they come from. Messages name it, and never quote it. */
  readonly variable: string;
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password?: string;
  readonly keyFile?: string;
  readonly passphrase?: string;
  /** The fingerprints of the keys that the server may have. */
  readonly hostKeys: readonly string[];
  /** How long the server may be silent while an answer is due. */
  readonly timeoutMs: number;
}

/** The settings of the connection that a path names. Whoever can give a path can therefore reach no other host. */
export function connectionSettings(name: string, env = process.env): ConnectionSettings {
  const isName = /^[\w-]+$/.test(name);
  const variable = variablePrefix + (isName ? name.toUpperCase().replaceAll('-', '_') : 'NAME');
  const url = isName && env[variable]?.trim();
  if (url) return parse(variable, url);
  const known = Object.keys(env)
    .filter((each) => each.startsWith(variablePrefix) && env[each])
    .map((each) => each.slice(variablePrefix.length).toLowerCase());
  const problem = isName
    ? `There is no SFTP connection named ${name}.${didYouMean(name, known)}`
    : 'An sftp:// path starts with the name of a connection, never with a host or a user. Write sftp://NAME/path.';
  throw new FileError('UNKNOWN_CONNECTION', `${problem} Set ${variable} to a URL such as ${form}`);
}

function parse(variable: string, text: string): ConnectionSettings {
  const invalid = (problem: string): FileError => new FileError('INVALID_SETTING', `${variable} ${problem}`);
  const escaping = 'In a password or passphrase, write / ? # & % as %2F %3F %23 %26 %25.';
  const decoded = (part: string): string => {
    try {
      return decodeURIComponent(part);
    } catch {
      throw invalid(`has a % that starts no escape. ${escaping}`);
    }
  };
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'sftp:' || !url.username || text.includes('#')) {
    throw invalid(`is not of the form ${form} ${escaping}`);
  }
  if (url.pathname.length > 1) throw invalid(`has a folder after its host. Put that in the job's path. ${escaping}`);

  // URLSearchParams would make a space of each + in a fingerprint.
  const given = new Map<string, string[]>();
  for (const field of url.search.slice(1).split('&').filter(Boolean)) {
    const [, name = '', value = ''] = /^([^=]*)=(.*)$/.exec(field) ?? [];
    if (!parameters.includes(name)) throw invalid(`has a parameter other than ${parameters.join(', ')}. ${escaping}`);
    if (given.has(name) && name !== 'hostKey') throw invalid(`has ${name} twice. Keep one.`);
    given.set(name, [...(given.get(name) ?? []), decoded(value)]);
  }
  const one = (name: string): string | undefined => given.get(name)?.[0] || undefined;

  const hostKeys = (given.get('hostKey') ?? []).flatMap((value) => value.split(',')).filter(Boolean);
  if (!hostKeys.every((key) => /^SHA256:[A-Za-z\d+/]{43}=?$/.test(key))) {
    throw invalid(
      'has a hostKey that is not SHA256: and 43 characters. Without one, the error shows what the server has.',
    );
  }
  const seconds = Number(/^(\d{1,4})s$/.exec(one('timeout') ?? '30s')?.[1]);
  if (!seconds) throw invalid('has a timeout that is not a number of seconds from 1s to 9999s.');
  if (url.password && one('password')) throw invalid('has password twice. Keep one.');
  const password = decoded(url.password) || one('password');
  const keyFile = one('key')?.replace(/^~(?=\/)/, homedir);
  if (!password && !keyFile) throw invalid('has neither a key nor a password. Add key=FILE, or write user:password@.');
  return {
    variable,
    host: url.hostname.replace(/^\[(.*)\]$/, '$1'),
    port: Number(url.port || 22),
    user: decoded(url.username),
    password,
    keyFile,
    passphrase: one('passphrase'),
    hostKeys: hostKeys.map((key) => key.replace(/=$/, '')),
    timeoutMs: seconds * 1000,
  };
}
