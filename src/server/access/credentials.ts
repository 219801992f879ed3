import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { invalidSetting } from '../../model/errors/invalid-setting.js';

/** One way in: a user with a password, or a token. */
export class Credential {
  readonly #digest: Buffer;

  constructor(
    readonly kind: 'password' | 'token',
    readonly user: string,
    secret: string,
    readonly readOnly: boolean,
  ) {
    this.#digest = digestOf(kind === 'password' ? [user, secret] : [secret]);
  }

  /** Digests are of one length, so the time taken tells nothing of the secret, nor of the user's name. */
  matches(digest: Buffer): boolean {
    return timingSafeEqual(digest, this.#digest);
  }

  /** What the database keeps of a session. It reveals neither cookie nor password, and changes with the password. */
  sessionKey(cookie: string): string {
    return createHmac('sha256', cookie).update(this.#digest).update(String(this.readOnly)).digest('hex');
  }
}

/** The credentials that the environment sets. */
export class Credentials {
  /** The read-only ones come first, so that a secret that is set for both gives the lesser right. */
  readonly all: readonly Credential[];

  constructor(env: Readonly<Record<string, string | undefined>>) {
    this.all = [...credentialsOf(env, 'BATCHWRIGHT_READONLY', true), ...credentialsOf(env, 'BATCHWRIGHT', false)];
  }

  withPassword(user: string, password: string): Credential | undefined {
    return this.#matching(digestOf([user, password]));
  }

  withToken(token: string): Credential | undefined {
    return this.#matching(digestOf([token]));
  }

  #matching(digest: Buffer): Credential | undefined {
    // Every credential is compared, so that the time taken does not tell which one matched.
    return this.all.filter((credential) => credential.matches(digest))[0];
  }
}

export function digestOf(parts: readonly string[]): Buffer {
  return createHash('sha256').update(JSON.stringify(parts).normalize()).digest();
}

function credentialsOf(
  env: Readonly<Record<string, string | undefined>>,
  prefix: string,
  readOnly: boolean,
): Credential[] {
  // A secret that was mounted from a file often ends in a line break, which no client could send.
  const valueOf = (name: string): string => env[`${prefix}_${name}`]?.replace(/[\r\n]+$/, '') ?? '';
  const user = valueOf('USER').trim();
  const password = valueOf('PASSWORD');
  const token = valueOf('TOKEN').trim();
  if (!user !== !password) throw invalidSetting(`Set both ${prefix}_USER and ${prefix}_PASSWORD, or neither.`);
  if (user.includes(':')) throw invalidSetting(`${prefix}_USER may not hold a colon, which HTTP Basic cannot carry.`);
  return [
    ...(user ? [new Credential('password', user, password, readOnly)] : []),
    ...(token ? [new Credential('token', readOnly ? 'read-only token' : 'token', token, readOnly)] : []),
  ];
}
