import type { ArtifactContext } from '../../artifacts/artifact-context.js';
import { prefixedProperties } from '../prefixed-properties.js';

/** The arguments in the `args` property. `{name}` is filled in after splitting, so a value never adds an argument. */
export function commandArguments(context: ArtifactContext): string[] {
  const text = context.property.string('args', '');
  const words = asJsonArray(text) ?? splitWords(text);
  if (!words) throw context.property.invalid('args', 'has a quote that is never closed.');
  const parameters = prefixedProperties(context, 'param.');
  return words.map((word) => word.replace(/\{(\w+)\}/g, (whole, name: string) => parameters.get(name) ?? whole));
}

function asJsonArray(text: string): string[] | undefined {
  if (!/^\s*\[\s*"/.test(text)) return undefined;
  try {
    return (JSON.parse(text) as unknown[]).map(String);
  } catch {
    return undefined;
  }
}

/** Spaces separate and quotes group. A backslash is plain, as in a Windows path, except before a quote inside "…". */
function splitWords(text: string): string[] | undefined {
  const words: string[] = [];
  let word: string | undefined;
  let quote: string | undefined;
  for (let at = 0; at < text.length; at++) {
    const character = text[at]!;
    if (quote === '"' && text.startsWith('\\"', at)) word += text[++at]!;
    else if (character === quote) quote = undefined;
    else if (quote) word += character;
    else if (character === '"' || character === "'") [quote, word] = [character, word ?? ''];
    else if (!/\s/.test(character)) word = (word ?? '') + character;
    else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  if (quote) return undefined;
  return word === undefined ? words : [...words, word];
}
