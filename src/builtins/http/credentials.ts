import { unescape } from 'node:querystring';
import { isSecretName, secretMask } from '../../artifacts/index.js';
import { PageFault } from './http-error.js';
import { type HttpSettings, pagingParameter } from './http-properties.js';
import { withoutParameters, withParameter, withParameterOf } from './query.js';
import { type NamedValue, type Sealed, SecretValues } from './secret-values.js';

/** The only headers that another origin gets. */
const publicHeader = /^(accept(-language|-encoding)?|user-agent)$/;
const credentialName =
  /auth(?!or(?!iz))|cookie|signature|sess(ion)?[-_]?id|(^|[-_.])(key|sig|jwt|hmac|appid|session|ticket)$/i;
/** `pageToken` and `sort_key` are named like secrets, and are none. `orders_api_key` is one. */
const pagingName = /page|next|skip|cursor|continu|sync|sort|order|start|scroll|resum|delta|after/i;
const surelySecretName = /api.?key|access|secret|passw|auth|signature|credential/i;
/** A shorter value would be found all over by chance. */
const shortestSecret = 4;
const shortestDoubt = 8;

/** Decides what each origin is sent, and keeps the secrets of the reader's properties out of everything else. */
export class Credentials {
  readonly #first: URL;
  readonly #headers = new Map([
    ['accept', 'application/json'],
    ['user-agent', 'batchwright'],
  ]);
  readonly #parameters: readonly string[];
  readonly #maskOthers: (text: string) => string;
  readonly #secrets: SecretValues;
  /** The secrets, and all other headers and parameters, since any of them might be one. */
  readonly #doubts: SecretValues;

  /** `mask` is the context's, which knows the job's own secrets. */
  constructor(settings: HttpSettings, mask: (text: string) => string) {
    const { url, secretParameters = [] } = settings;
    this.#first = withoutUser(url);
    this.#maskOthers = mask;
    const user = unescape(url.username);
    const password = unescape(url.password);
    if (user || password) this.#headers.set('authorization', `Basic ${base64Of(`${user}:${password}`)}`);
    for (const [name, value] of settings['header.NAME']) this.#headers.set(name.toLowerCase(), value);

    const isKnown = (value: string): boolean => mask(value).includes(secretMask);
    const isSecret = (name: string, value: string): boolean => isKnown(value) || isCredentialName(name);
    const parameters = [...url.searchParams].filter(([name]) => name !== pagingParameter(settings));
    this.#parameters = parameters
      .filter(([name, value]) => secretParameters.includes(name) || isSecret(name, value))
      .map(([name]) => name);

    // Some APIs take their key as the user, with no password.
    const secrets: NamedValue[] = [{ name: 'password', value: password || user }];
    const doubts: NamedValue[] = [{ name: 'user', value: user }];
    for (const [name, value] of this.#headers) {
      if (!publicHeader.test(name)) (isSecret(name, value) ? secrets : doubts).push(...partsOfHeader(name, value));
    }
    for (const [index, [name, value]] of parameters.entries()) {
      (this.#parameters.includes(name) ? secrets : doubts).push({ name: `parameter ${index}`, value });
    }
    for (const [index, value] of url.pathname
      .split('/')
      .map((segment) => unescape(segment))
      .entries()) {
      if (isKnown(value)) secrets.push({ name: `path ${index}`, value });
    }
    const findable = secrets.filter(({ value }) => value.length >= shortestSecret);
    this.#secrets = new SecretValues(findable);
    this.#doubts = new SecretValues([...findable, ...doubts.filter(({ value }) => value.length >= shortestDoubt)]);
  }

  /** The first URL less its secrets, which stays the same when they are changed. */
  get publicUrl(): string {
    return this.#secrets.mask(this.#withoutSecrets(this.#first).href);
  }

  isOwnOrigin(url: URL): boolean {
    return url.origin === this.#first.origin;
  }

  /** What to send in order to get a URL. */
  requestFor(target: URL): { url: URL; headers: [string, string][] } {
    const url = this.#withoutSecrets(target);
    const headers = [...this.#headers];
    if (!this.isOwnOrigin(url)) return { url, headers: headers.filter(([name]) => publicHeader.test(name)) };
    return { url: this.#parameters.reduce((all, name) => withParameterOf(all, name, this.#first), url), headers };
  }

  /** Where a redirect or a next link leads. */
  resolve(reference: string, base: URL): URL {
    const url = URL.parse(reference, base.href);
    if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
      throw new PageFault('BAD_RESPONSE', 'leads to something that is not an http or https URL.');
    }
    if (url.protocol === 'http:' && base.protocol === 'https:') {
      // A server behind a proxy often does not know that it is reached by https.
      if (url.host !== base.host) throw unsafe(`leads from https to ${url.origin}, which is not encrypted.`);
      url.protocol = 'https:';
    }
    return url;
  }

  /** A URL or a cursor in the form that a checkpoint may hold. */
  seal(next: URL | string): Sealed {
    return this.#doubts.seal(typeof next === 'string' ? next : this.#withoutSecrets(next).href);
  }

  unseal(sealed: Sealed): string | undefined {
    return this.#doubts.unseal(sealed);
  }

  mask(text: string): string {
    return this.#maskOthers(this.#doubts.mask(text));
  }

  /** A URL for a message. The query is left out, since the server may have put secrets of its own there. */
  describe(url: URL): string {
    return this.#maskOthers(this.#secrets.mask(url.origin + url.pathname));
  }

  #withoutSecrets(target: URL): URL {
    const bare = withoutUser(target);
    if (this.isOwnOrigin(bare)) {
      const present = this.#parameters.filter((name) => bare.searchParams.has(name));
      return present.reduce((url, name) => withParameter(url, name, ''), bare);
    }
    const isOurs = (name: string, value: string): boolean =>
      this.#secrets.include(value) || (this.#parameters.includes(name) && value === this.#first.searchParams.get(name));
    const url = withoutParameters(bare, isOurs);
    if (!this.#secrets.areIn(url.pathname + url.search)) return url;
    throw unsafe(`leads to another origin, ${url.origin}, with a secret of the reader within the URL.`);
  }
}

/** Whether a link still has a credential once the reader's own are taken out, such as the signature of a signed URL. */
export function hasCredential(link: Sealed): boolean {
  const fields = link.flatMap((part) => (typeof part === 'string' ? [...part.matchAll(/[?&;]([^?&;=]+)=[^&;]/g)] : []));
  return fields.some(([, name]) => isCredentialName(unescape(name!)));
}

function isCredentialName(name: string): boolean {
  if (!isSecretName(name) && !credentialName.test(name)) return false;
  return surelySecretName.test(name) || !pagingName.test(name);
}

/** A server may echo the token of `Bearer token`, one cookie of several, or the password within `Basic …`. */
function partsOfHeader(header: string, whole: string): NamedValue[] {
  const basic = /^basic\s+(\S+)$/i.exec(whole)?.[1];
  const login = Buffer.from(basic ?? '', 'base64').toString();
  const tokens = header === 'cookie' ? whole.match(/(?<==)[^;\s]{8,}/g) : whole.match(/(?<=^\w+\s+)\S+$/g);
  const parts = [whole, login.replace(/^[^:]*:(?=.)|:$/, ''), ...(tokens ?? [])];
  return parts.map((value, index) => ({ name: `header ${header} ${index}`, value }));
}

function withoutUser(url: URL): URL {
  const copy = new URL(url);
  copy.username = copy.password = copy.hash = '';
  return copy;
}

function base64Of(text: string): string {
  return Buffer.from(text).toString('base64');
}

function unsafe(problem: string): PageFault {
  return new PageFault('UNSAFE_LINK', `${problem} If you trust that address, put it in the property "url".`);
}
