import { secretMask } from '../../artifacts/index.js';

/** A value from the reader's properties, and the name by which a checkpoint refers to it. */
export interface NamedValue {
  readonly name: string;
  readonly value: string;
}

/** A text in which each secret is its name, and how many times it was escaped for a URL. */
export type Sealed = readonly (string | readonly [name: string, escapes: number])[];

/** Finds some values in a text, also where a URL, a URL within a URL, or JSON has escaped them. */
export class SecretValues {
  readonly #values: readonly NamedValue[];
  readonly #pattern: RegExp;

  constructor(values: readonly NamedValue[]) {
    // The longest comes first, since `Bearer abc` holds `abc`.
    this.#values = values.toSorted((one, other) => other.value.length - one.value.length);
    const groups = this.#values.map(({ value }) => `(${[...value].map(spellingsOf).join('')})`);
    this.#pattern = new RegExp(groups.join('|') || '(?!)', 'g');
  }

  areIn(text: string): boolean {
    return text.search(this.#pattern) >= 0;
  }

  /** Whether a text is one of them, and nothing else. */
  include(text: string): boolean {
    return this.mask(text) === secretMask;
  }

  mask(text: string): string {
    return text.replace(this.#pattern, secretMask);
  }

  seal(text: string): Sealed {
    const parts: Sealed[number][] = [];
    let at = 0;
    for (const match of text.matchAll(this.#pattern)) {
      const { name, value } = this.#values[match.findIndex((group, index) => index > 0 && group !== undefined) - 1]!;
      const isTwice = /%25[0-9a-f]{2}/i.test(match[0]) && match[0] !== encodeURIComponent(value);
      parts.push(text.slice(at, match.index), [name, match[0] === value ? 0 : isTwice ? 2 : 1]);
      at = match.index + match[0].length;
    }
    return [...parts, text.slice(at)];
  }

  /** The text with today's values. Undefined if one of them is gone. */
  unseal(sealed: Sealed): string | undefined {
    const parts = sealed.map((part) => {
      if (typeof part === 'string') return part;
      let value = this.#values.find(({ name }) => name === part[0])?.value;
      for (let count = 0; count < part[1]; count++) value &&= encodeURIComponent(value);
      return value;
    });
    return parts.includes(undefined) ? undefined : parts.join('');
  }
}

function spellingsOf(character: string): string {
  if (/[a-z0-9]/i.test(character)) return character;
  const eitherCase = (hex: string): string => hex.replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
  const bytes = Buffer.from(character).toString('hex').match(/../g)!;
  const inUrl = bytes.map((byte) => `%(?:25)?${eitherCase(byte)}`).join('');
  const inJson = `\\\\u${eitherCase(character.charCodeAt(0).toString(16).padStart(4, '0'))}`;
  // A query reads an unescaped + as a space, and writes a space as +.
  const itself = '+ '.includes(character) ? '[+ ]|%(?:25)?2[0bB]' : `\\\\?${character.replace(/[!-~]/, '\\$&')}`;
  return `(?:${inUrl}|${inJson}|${itself})`;
}
