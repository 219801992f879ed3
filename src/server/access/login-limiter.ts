import { isIPv6 } from 'node:net';
import type { Log } from '../../model/log.js';
import { HttpError } from '../http-error.js';

const WINDOW = 60_000;
const PER_CLIENT = 10;
const IN_ALL = 100;
const MAX_KNOWN_CLIENTS = 1000;

interface WrongGuess {
  client: string;
  guess: string;
  time: number;
  repeats: number;
}

/**
 * Limits how fast credentials can be guessed. A client that is over the limit is refused before its guess is looked at,
 * and a success forgives nothing. Only different guesses lock a client out, so that a program with an old password does
 * not lock out the people who share its address.
 */
export class LoginLimiter {
  #wrong: WrongGuess[] = [];
  /** Clients that have logged in. The limit on all clients together spares them. */
  readonly #known = new Set<string>();

  constructor(private readonly log: Log) {}

  /** What `verify` gives, unless the client must wait. It is synchronous, so guesses sent at once count one by one. */
  attempt<Result>(address: string, guess: string, verify: () => Result | undefined): Result | undefined {
    const client = clientOf(address);
    this.#wrong = this.#wrong.filter(({ time }) => time > Date.now() - WINDOW);
    const own = this.#wrong.filter((wrong) => wrong.client === client);
    if (own.length >= PER_CLIENT) throw tooMany(own);
    if (this.#wrong.length >= IN_ALL && !this.#known.has(client)) throw tooMany(this.#wrong);

    const result = verify();
    if (result === undefined) this.#countFailure(client, guess, own);
    else this.#remember(client);
    return result;
  }

  #countFailure(client: string, guess: string, own: WrongGuess[]): void {
    const earlier = own.find((wrong) => wrong.guess === guess);
    if (earlier && ++earlier.repeats > PER_CLIENT) throw tooMany([earlier]);
    if (earlier) return;
    this.#wrong.push({ client, guess, time: Date.now(), repeats: 1 });
    if (own.length + 1 === PER_CLIENT) this.log.warn({ client }, `${PER_CLIENT} logins from ${client} have failed`);
  }

  #remember(client: string): void {
    this.#known.delete(client);
    this.#known.add(client);
    const [oldest] = this.#known;
    if (oldest !== undefined && this.#known.size > MAX_KNOWN_CLIENTS) this.#known.delete(oldest);
  }
}

/** One machine commonly has a whole IPv6 /64 to itself. */
function clientOf(address: string): string {
  const plain = address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*/, '');
  if (!isIPv6(plain)) return plain;
  const [head = [], tail = []] = plain.split('::').map((half) => half.split(':').filter((group) => group !== ''));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16).toString(16))
    .join(':')}::/64`;
}

function tooMany([oldest]: WrongGuess[]): HttpError {
  const seconds = Math.max(1, Math.ceil(((oldest?.time ?? 0) + WINDOW - Date.now()) / 1000));
  const message = `Too many logins have failed. Try again in ${seconds} s.`;
  return new HttpError(429, 'TOO_MANY_LOGINS', message, { 'retry-after': String(seconds) });
}
