/** An attribute's value: literal text, and the substitutions between it. */
export type Template = readonly (string | Substitution)[];

/** `#{operator['name']}`, perhaps followed by `?:fallback;`. */
export interface Substitution {
  readonly operator: string;
  readonly name: string;
  readonly fallback?: Fallback;
}

export interface Fallback {
  readonly parts: (string | Substitution)[];
  written: string;
  /** False when its `;` is missing. It then runs to the end of the value. */
  closed: boolean;
}

export const operators: readonly string[] = ['jobParameters', 'jobProperties', 'systemProperties', 'partitionPlan'];
export const maxFallbackDepth = 20;

// Every repetition is bounded, so that a long value which never closes a bracket is still read in linear time.
const token =
  /#\{ {0,9}(\w{1,40}) {0,9}\[ {0,9}(?:'([^']{0,500})'|"([^"]{0,500})"|([^\s'"[\]]{1,500})) {0,9}\] {0,9}\}(\?:)?|;/g;

/**
 * Splits a value into its parts. Whatever is not a whole substitution is literal text, as in the specification's
 * grammar. The result is `undefined` when defaults nest more deeply than the limit.
 */
export function parseTemplate(text: string): Template | undefined {
  const template: (string | Substitution)[] = [];
  const open: { fallback: Fallback; start: number }[] = [];
  let position = 0;
  const append = (part: string | Substitution): void => {
    const parts = open.at(-1)?.fallback.parts ?? template;
    parts.push(part);
  };

  for (const match of text.matchAll(token)) {
    const [whole, operator, singleQuoted, doubleQuoted, bare, fallbackMark] = match;
    if (operator === undefined && open.length === 0) continue;
    append(text.slice(position, match.index));
    position = match.index + whole.length;

    if (operator === undefined) {
      const { fallback, start } = open.pop()!;
      Object.assign(fallback, { written: text.slice(start, match.index), closed: true });
      continue;
    }
    const fallback = fallbackMark ? { parts: [], written: text.slice(position), closed: false } : undefined;
    append({ operator, name: singleQuoted ?? doubleQuoted ?? bare ?? '', fallback });
    if (fallback) open.push({ fallback, start: position });
    if (open.length > maxFallbackDepth) return undefined;
  }
  append(text.slice(position));
  return template;
}

/** Every part of a template, those within its defaults included. */
export function allPartsOf(template: Template): Template {
  return template.flatMap((part) =>
    typeof part === 'string' ? [part] : [part, ...allPartsOf(part.fallback?.parts ?? [])],
  );
}

/** JSL has no escape, but the default of a property that does not exist is inserted as it stands. */
export function literal(text: string): string {
  return text.replaceAll('#{', "#{jobProperties['']}?:#;{");
}
