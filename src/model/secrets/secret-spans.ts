import { isDistinctive } from './secrets.js';

/** A part of a text, from `start` up to `end`. */
export interface Span {
  start: number;
  end: number;
}

/** A piece of a secret is looked for from this many characters at one of its ends. */
const anchorLength = 4;
/** Where no mark shows that the text was cut, a shorter piece may be there by chance. */
const shortestUnmarked = 8;
const cutMarks = ['…', '...'];
/** A line break and the indentation after it. It is bounded, so that blank text is not walked again and again. */
const longestBreak = 80;

/** Each place where the whole value stands. */
export function wholeSpans(text: string, value: string): Span[] {
  const spans: Span[] = [];
  for (let start = text.indexOf(value); start >= 0; start = text.indexOf(value, start + value.length)) {
    spans.push({ start, end: start + value.length });
  }
  return spans;
}

/**
 * Each place where one of the secrets stands whole, wrapped over lines, or cut short. Text is masked before batchwright
 * cuts it for storage, but Postgres, a parser or a program may have cut it before that.
 */
export function secretSpans(text: string, secrets: readonly string[]): Span[] {
  const unwrapped = /[\r\n]/.test(text) ? withoutBlanks(text) : undefined;
  const mayBePiece = isTelling(text);
  return secrets.flatMap((secret) => {
    if (mayBePiece && secret.includes(text)) return [{ start: 0, end: text.length }];
    // A line may break within the anchor.
    const isWrapped = unwrapped?.includes(withoutBlanks(secret)) ?? false;
    const anchor = secret.slice(0, isWrapped ? 1 : anchorLength);
    const begun = text.includes(anchor) ? [...wholeSpans(text, secret), ...beginningsOf(text, secret, anchor)] : [];
    return begun.concat(endingsOf(text, secret));
  });
}

function beginningsOf(text: string, secret: string, anchor: string): Span[] {
  const spans: Span[] = [];
  let start = text.indexOf(anchor);
  while (start >= 0) {
    const { matched, last } = follow(text, start, secret, 1);
    const end = last + 1;
    const isCut = matched >= anchorLength && cutMarks.some((mark) => text.startsWith(mark, end));
    const runsOut = end === text.length && isTelling(secret.slice(0, matched));
    if (matched === secret.length || isCut || runsOut) spans.push({ start, end });
    start = text.indexOf(anchor, end);
  }
  return spans;
}

function endingsOf(text: string, secret: string): Span[] {
  const anchor = secret.slice(-anchorLength);
  const spans: Span[] = [];
  // Most texts have none, and a search from the end is the slower one.
  let at = text.includes(anchor) ? text.lastIndexOf(anchor) : -1;
  while (at >= 0) {
    const end = at + anchor.length;
    const { matched, last: start } = follow(text, end - 1, secret, -1);
    const isCut = cutMarks.some((mark) => text.endsWith(mark, start));
    const runsOut = start === 0 && isTelling(secret.slice(-matched));
    if (isCut || runsOut) spans.push({ start, end });
    at = start < anchor.length ? -1 : text.lastIndexOf(anchor, start - anchor.length);
  }
  return spans;
}

/** Walks text and secret together in one direction, over line breaks. `last` is the last place at which they agreed. */
function follow(text: string, from: number, secret: string, step: 1 | -1): { matched: number; last: number } {
  let last = from - step;
  let matched = 0;
  for (; matched < secret.length; matched++) {
    const wanted = secret[step === 1 ? matched : secret.length - 1 - matched];
    const next = text[last + step] === wanted ? last + step : pastLineBreak(text, last + step, step);
    if (text[next] !== wanted) break;
    last = next;
  }
  return { matched, last };
}

function pastLineBreak(text: string, from: number, step: 1 | -1): number {
  let at = from;
  let hasBreak = false;
  for (; Math.abs(at - from) < longestBreak && /\s/.test(text[at] ?? ''); at += step) {
    hasBreak ||= text[at] === '\n' || text[at] === '\r';
  }
  return hasBreak ? at : from;
}

function isTelling(piece: string): boolean {
  return piece.length >= shortestUnmarked && isDistinctive(piece);
}

function withoutBlanks(text: string): string {
  return text.replace(/\s+/g, '');
}
