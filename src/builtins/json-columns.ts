import { parseExactJson, type StepContext } from '../artifacts/index.js';

/*
 * postgresReader gives a JSON document as its text when JavaScript would round a number in it. A writer of JSON must
 * tell that text from a string, also after a processor has copied the item, so the reader tells the step.
 */

/** Whether the value of a key is the text of a JSON document. */
export type IsJsonText = (key: string, text: string) => boolean;

/** By the step's metrics, which are one object even where each artifact has a `step` of its own. */
const tests = new WeakMap<StepContext['metrics'], IsJsonText>();

/** For a step's reader, when it opens. */
export function announceJsonText(step: StepContext, isJsonText: IsJsonText): void {
  tests.set(step.metrics, isJsonText);
}

/** The item, or a copy in which the reader's JSON text is parsed for `stringifyExactJson`. */
export function withJsonParsed(step: StepContext, item: unknown): unknown {
  const isJsonText = tests.get(step.metrics);
  if (!isJsonText || typeof item !== 'object' || item?.constructor !== Object) return item;
  const entries = Object.entries(item);
  const texts = entries.map(([key, value]) =>
    typeof value === 'string' && isJsonText(key, value) ? value : undefined,
  );
  if (texts.every((text) => text === undefined)) return item;
  // Parsed as one object, since a document that is a bare number is known to be exact only by what holds it.
  const members = entries.map(([key], index) => `${JSON.stringify(key)}:${texts[index] ?? 'null'}`);
  const copy = parseExactJson(`{${members.join(',')}}`) as Record<string, unknown>;
  for (const [index, [key, value]] of entries.entries()) {
    if (texts[index] === undefined) copy[key] = value;
  }
  return copy;
}

const jsonSources = new WeakSet<StepContext['metrics']>();

/** For a reader whose source tells strings from numbers, so that a writer which does not can say so. */
export function announceJsonSource(step: StepContext): void {
  jsonSources.add(step.metrics);
}

/** Whether the step's reader is such a one. */
export function readsJson(step: StepContext): boolean {
  return jsonSources.has(step.metrics);
}
