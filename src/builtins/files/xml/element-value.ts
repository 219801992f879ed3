/** An element inside a record, while it is being read. */
export interface Element {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: Map<string, unknown[]>;
  text: string;
}

/** A name without its namespace prefix. */
export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/**
 * An element's text, or an object when it has attributes or children. A child that repeats, or that `arrays` names,
 * is an array. An attribute is under `@name` when its plain name is taken, and text beside them is under `#text`.
 */
export function elementValue({ attributes, children, text }: Element, arrays: ReadonlySet<string>): unknown {
  const entries = new Map<string, unknown>();
  for (const [name, value] of Object.entries(attributes)) {
    // The prefix is mostly xsi, but .NET writes i:nil, and the declaration that would tell is often above the record.
    const isNil = name.endsWith(':nil');
    if (isNil && (value === 'true' || value === '1')) return null;
    if (name === 'xmlns' || name.startsWith('xmlns:') || isNil) continue;
    const key = localName(name);
    entries.set(children.has(key) || entries.has(key) ? `@${name}` : key, value);
  }
  // White space that runs over a line end is the document's indentation.
  const content = /[\r\n]/.test(text) ? text.trim() : text;
  if (entries.size + children.size === 0) return content;
  for (const [name, values] of children) entries.set(name, values.length > 1 || arrays.has(name) ? values : values[0]);
  if (content.trim() !== '') entries.set('#text', content);
  return Object.fromEntries(entries);
}
