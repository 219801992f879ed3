const QUOTE = 34;
const BACKSLASH = 92;
const endOfWord = /[ \t\r\n,:[\]{}"]/g;

/** The index after the token that starts at `start`, or -1 when the text may end within it. */
export function endOfToken(text: string, start: number): number {
  const first = text[start]!;
  if (first === '"') return endOfString(text, start);
  if ('{}[],:'.includes(first)) return start + 1;
  endOfWord.lastIndex = start;
  return endOfWord.exec(text)?.index ?? -1;
}

/** Like `endOfToken`, for a whole value. It only counts brackets, and leaves the rest to `JSON.parse`. */
export function endOfValue(text: string, start: number): number {
  if (text[start] !== '{' && text[start] !== '[') return endOfToken(text, start);
  for (let at = start, depth = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      at = endOfString(text, at) - 1;
      if (at < 0) return -1;
    } else if (code === 123 || code === 91) depth++;
    else if ((code === 125 || code === 93) && --depth === 0) return at + 1;
  }
  return -1;
}

/** Whether a text is one JSON value. Of single tokens, those are the strings, numbers, booleans and null. */
export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function endOfString(text: string, start: number): number {
  for (let quote = text.indexOf('"', start + 1); quote >= 0; quote = text.indexOf('"', quote + 1)) {
    let before = quote - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((quote - before) % 2 === 1) return quote + 1;
  }
  return -1;
}
