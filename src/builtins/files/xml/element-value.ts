/** An element inside a record, while it is being read. */
export interface Element {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: Map<string, unknown[]>;
  text: string;
}

/** How the elements of a record become values. */
export interface ValueRules {
  /** The names of the children that are lists even where there is one. */
  readonly arrays: ReadonlySet<string>;
  readonly keepWhitespace: boolean;
  /** The key for the name of an element or attribute. */
  keyOf(name: string): string;
}

/** A name without its namespace prefix. */
export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/**
 * An element's text, or an object when it has attributes or children. A child that repeats, or that `arrays` names,
 * is an array. An attribute is under `@name` when its plain name is taken, and text beside them is under `#text`.
 */
export function elementValue({ attributes, children, text }: Element, rules: ValueRules): unknown {
  const entries = new Map<string, unknown>();
  for (const [name, value] of Object.entries(attributes)) {
    // The prefix is mostly xsi, but .NET writes i:nil, and the declaration that would tell is often above the record.
    const isNil = name.endsWith(':nil');
    if (isNil && (value === 'true' || value === '1')) return null;
    if (name === 'xmlns' || name.startsWith('xmlns:') || isNil) continue;
    const key = rules.keyOf(name);
    entries.set(children.has(key) || entries.has(key) ? `@${name}` : key, value);
  }
  // White space that runs over a line end is the document's indentation.
  const isKept = rules.keepWhitespace && children.size === 0;
  const content = !isKept && /[\r\n]/.test(text) ? text.trim() : text;
  if (entries.size + children.size === 0) return content;
  for (const [name, values] of children) {
    entries.set(name, values.length > 1 || rules.arrays.has(name) ? values : values[0]);
  }
  if ((isKept ? content : content.trim()) !== '') entries.set('#text', content);
  return Object.fromEntries(entries);
}
