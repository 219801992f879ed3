import { invalidSetting } from '../model/errors/invalid-setting.js';
import { Keyring } from '../model/secrets/keyring.js';
import { addProcessSecrets } from '../model/secrets/redactor.js';
import type { Given } from './check-settings.js';

const shortestKey = 16;

/** The keyring of a current key and of previous ones, which are a list or a text with commas. No error shows a key. */
export function keyringOf(current: Given, previous: Given): Keyring {
  const listed: unknown = typeof previous.value === 'string' ? previous.value.split(',') : (previous.value ?? []);
  if (!Array.isArray(listed)) throw invalidSetting(`${previous.origin} must be a list of keys.`);
  const previousKeys = listed
    .filter((value: unknown) => typeof value !== 'string' || value.trim() !== '')
    .map((value: unknown) => checkKey({ value, origin: `A key in ${previous.origin}` }));
  const key = current.value === undefined ? undefined : checkKey(current);
  for (const secretKey of [key, ...previousKeys]) addProcessSecrets({ secretKey });
  return new Keyring(key, previousKeys);
}

function checkKey({ value, origin }: Given): string {
  // A key that was mounted from a file often ends in a line break.
  const key = typeof value === 'string' ? value.trim() : '';
  // With a comma, it could not be listed among the previous keys one day.
  if (key.length >= shortestKey && !key.includes(',')) return key;
  throw invalidSetting(
    `${origin} must be ${shortestKey} characters or more, with no comma. Make one with: openssl rand -base64 32`,
  );
}
