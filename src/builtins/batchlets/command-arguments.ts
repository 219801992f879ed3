/** The words of the `args` property. */
export function parseArguments(text: string, invalid: (problem: string) => Error): string[] {
  const words = asJsonArray(text) ?? splitWords(text);
  if (!words) throw invalid('has a quote that is never closed.');
  return words;
}

/** `{name}` is filled in after splitting, so a value never adds an argument. */
export function fillArguments(words: readonly string[], parameters: ReadonlyMap<string, string>): string[] {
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
    else if (character === '"' || character === "'") {
      quote = character;
      word ??= '';
    } else if (!/\s/.test(character)) word = (word ?? '') + character;
    else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  if (quote) return undefined;
  return word === undefined ? words : [...words, word];
}
