import { createCipheriv, createDecipheriv, createHmac, randomBytes, scryptSync } from 'node:crypto';
import { BatchRuntimeError } from '../errors/errors.js';
import type { JobParameters } from '../executions/execution.js';
import { Redactor } from './redactor.js';
import { secretMask } from './secrets.js';
import { type EncryptedValue, shownValue, type StoredParameters, type StoredValue } from './stored-parameters.js';

const algorithm = 'aes-256-gcm';
const nonceLength = 12;
const tagLength = 16;

/** An encrypted parameter cannot be read with the keys that this process has. */
export class SecretKeyError extends BatchRuntimeError {
  override name = 'SecretKeyError';
}

interface Key {
  id: string;
  forCipher: Buffer;
  forDigests: Buffer;
}

/** Encrypts secret parameters with the current key, and reads them with that or a previous one. It may have no key. */
export class Keyring {
  readonly #current: string | undefined;
  readonly #previous: readonly string[];
  readonly #derived = new Map<string, Key>();

  constructor(current?: string, previous: readonly string[] = []) {
    this.#current = current;
    this.#previous = previous;
  }

  /** The id of the key that encrypts. Undefined when secrets are stored in the clear. */
  get keyId(): string | undefined {
    return this.#current === undefined ? undefined : this.#keyOf(this.#current).id;
  }

  /**
   * The parameters as they are to be stored: each that would be shown masked is encrypted, and so is each that holds
   * a secret which `redactor` knows. One that is encrypted already stays as it is.
   */
  encrypt(parameters: StoredParameters, declared: readonly string[], redactor?: Redactor): StoredParameters {
    if (this.#current === undefined) return parameters;
    return mapValues(parameters, (name, value) => {
      // SQL reads the date of a timer's run.
      if (typeof value !== 'string' || name === 'scheduledDate') return value;
      const shown = shownValue(name, value, declared);
      if (shown !== value) return this.#encrypted(name, value, shown);
      return redactor && redactor.maskSecrets(value) !== value ? this.#encrypted(name, value, secretMask) : value;
    });
  }

  /** The true values. Throws a SecretKeyError that names the `owner`, such as `execution 7`. */
  decrypt(parameters: StoredParameters, owner: string): JobParameters {
    return mapValues(parameters, (name, value) => this.#decrypted(name, value, owner));
  }

  /** Like `encrypt`, but also moves what a previous key encrypted to the current one. */
  reencrypt(
    parameters: StoredParameters,
    declared: readonly string[],
    owner: string,
    redactor?: Redactor,
  ): StoredParameters {
    const renewed = mapValues(parameters, (name, value) => {
      if (typeof value === 'string') return value;
      const clear = this.#decrypted(name, value, owner);
      return value.keyId === this.keyId ? value : this.#encrypted(name, clear, value.shown);
    });
    return this.encrypt(renewed, declared, redactor);
  }

  /** A Redactor that knows those of the parameters that this process can read. */
  redactorFor(parameters: StoredParameters, declared: readonly string[]): Redactor {
    const redactor = new Redactor({}, declared);
    for (const [name, value] of Object.entries(parameters)) {
      try {
        redactor.addNamedValue(name, this.#decrypted(name, value, ''));
      } catch (error) {
        if (!(error instanceof SecretKeyError)) throw error;
      }
    }
    return redactor;
  }

  /** Makes the digest of something secret useless for guessing it without the key. */
  keyedDigest(digest: string): string {
    if (this.#current === undefined) return digest;
    return createHmac('sha256', this.#keyOf(this.#current).forDigests).update(digest).digest('hex');
  }

  /** The name is authenticated too, so a value cannot be moved to a parameter that is shown. */
  #encrypted(name: string, value: string, shown: string): EncryptedValue {
    const key = this.#keyOf(this.#current as string);
    const nonce = randomBytes(nonceLength);
    const cipher = createCipheriv(algorithm, key.forCipher, nonce).setAAD(Buffer.from(name));
    // As JSON, since UTF-8 would not bring back half a surrogate pair.
    const parts = [nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()];
    return { keyId: key.id, encrypted: Buffer.concat(parts).toString('base64'), shown };
  }

  #decrypted(name: string, value: StoredValue, owner: string): string {
    if (typeof value === 'string') return value;
    const subject = `The parameter "${name}" of ${owner}`;
    const key = this.#keyWithId(value.keyId, subject);
    try {
      const bytes = Buffer.from(value.encrypted, 'base64');
      const nonce = bytes.subarray(0, nonceLength);
      const decipher = createDecipheriv(algorithm, key.forCipher, nonce, { authTagLength: tagLength });
      decipher.setAAD(Buffer.from(name)).setAuthTag(bytes.subarray(-tagLength));
      const clear = Buffer.concat([decipher.update(bytes.subarray(nonceLength, -tagLength)), decipher.final()]);
      return JSON.parse(clear.toString()) as string;
    } catch {
      const message = `${subject} was changed in the database after it was encrypted, and cannot be read. Give its value again.`;
      throw new SecretKeyError('SECRET_DAMAGED', message);
    }
  }

  #keyWithId(id: string, subject: string): Key {
    const texts = this.#current === undefined ? this.#previous : [this.#current, ...this.#previous];
    const text = texts.find((each) => this.#keyOf(each).id === id);
    if (text !== undefined) return this.#keyOf(text);
    const fact = `${subject} is encrypted with the key whose id is ${id}`;
    if (texts.length === 0) {
      throw new SecretKeyError(
        'SECRET_KEY_MISSING',
        `${fact}, and this process has no key. Set BATCHWRIGHT_SECRET_KEY.`,
      );
    }
    throw new SecretKeyError(
      'SECRET_KEY_WRONG',
      `${fact}, and this process has only ${texts.map((each) => this.#keyOf(each).id).join(', ')}. ` +
        'Correct BATCHWRIGHT_SECRET_KEY, or add that key to BATCHWRIGHT_PREVIOUS_SECRET_KEYS.',
    );
  }

  /** A key may be a phrase that a person chose, so it is stretched. That is slow, and waits until a secret needs it. */
  #keyOf(text: string): Key {
    let key = this.#derived.get(text);
    if (!key) {
      const bytes = scryptSync(text, 'batchwright secret key', 68, { N: 16_384, r: 8, p: 1 });
      key = { forCipher: bytes.subarray(0, 32), forDigests: bytes.subarray(32, 64), id: bytes.toString('hex', 64) };
      this.#derived.set(text, key);
    }
    return key;
  }
}

function mapValues<Value>(
  parameters: StoredParameters,
  change: (name: string, value: StoredValue) => Value,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(parameters).map(([name, value]) => [name, change(name, value)]));
}
