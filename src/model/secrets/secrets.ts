/** Stands for a secret in every output. Sent back as a parameter's value, it keeps the stored one. */
export const secretMask = '********';

const secretWords =
  /(^| )(pass|pwd|tokens?|credentials?)( |$)|passw(or)?d|passphrase|secret|token$|(api|private|access) ?key/;

/** Whether a name such as `dbPassword`, `API_KEY` or `auth.token` marks its value as secret. */
export function isSecretName(name: string): boolean {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  return secretWords.test(words.replace(/[^a-z]+/g, ' ').trim());
}

/**
 * Whether a value that may be a secret can be told from ordinary text. Were `postgres` or `3600` taken for one, they
 * would vanish from every message.
 */
export function isDistinctive(value: string): boolean {
  return value.length >= 10 || (value.length >= 6 && /[a-z]/i.test(value) && /[^a-z\s._-]/i.test(value));
}

const urlPassword = /(:\/\/[^\s/:@]{0,256}:)([^\s/]{1,512})@/g;

/** A field of a query, as in `?password=…`, or of a connection string, as in `;Password=…`. */
const urlField = /([?&;][\w.-]{1,64}=)([^\s&#;"'<>]+)/g;

/** The text with the password of each URL in it masked, and each field of its query that is named like a secret. */
export function maskUrlPasswords(text: string): string {
  return text
    .replace(urlPassword, `$1${secretMask}@`)
    .replace(urlField, (field, start: string) => (isSecretName(start) ? start + secretMask : field));
}

/** What `maskUrlPasswords` would mask, as it is written and as it is meant. */
export function urlPasswordsIn(text: string): string[] {
  const fields = [...text.matchAll(urlField)].filter(([, start = '']) => isSecretName(start));
  return [...text.matchAll(urlPassword), ...fields].flatMap(([, , value = '']) => [value, percentDecoded(value)]);
}

/** Unlike decodeURIComponent, it lets a stray % stand. */
function percentDecoded(value: string): string {
  return new URLSearchParams(`value=${value.replace(/[+&]/g, encodeURIComponent)}`).get('value') ?? value;
}
