import type { DeclaredParameter, ParameterTypeName, ParameterValue } from '../../model/jobs/declared-parameter.js';
import { quote } from '../findings.js';
import { duration, trueOrFalse, type ValueType } from '../reading/value-types.js';

const integer: ValueType<number> = {
  expected: 'a whole number such as 1000, of up to 15 digits with nothing between them',
  // Adding 0 turns -0 into 0.
  parse: (text) => (/^[+-]?\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) + 0 : undefined),
};

const number: ValueType<number> = {
  expected: 'a number such as 1234.5, with a point for decimals and no other separator',
  parse(text) {
    const isNumeral = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text);
    return isNumeral && Number.isFinite(Number(text)) ? Number(text) : undefined;
  },
};

const date: ValueType<string> = {
  expected: 'a day of the calendar, written YYYY-MM-DD',
  parse(text) {
    // Date.parse turns February 30 into a day of March.
    const time = /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
    return !Number.isNaN(time) && new Date(time).toISOString().startsWith(text) ? text : undefined;
  },
};

const namedTypes: Record<ParameterTypeName, ValueType<ParameterValue>> = {
  text: { expected: 'text', parse: (text) => text },
  integer,
  number,
  boolean: trueOrFalse,
  date,
  duration,
};

/** How to read a value of this parameter. */
export function valueTypeOf({ type, choices }: Pick<DeclaredParameter, 'type' | 'choices'>): ValueType<ParameterValue> {
  if (type !== 'choice') return namedTypes[type];
  return {
    expected: `one of ${choices.map(quote).join(', ')}`,
    parse: (text) => choices.find((choice) => choice.normalize() === text.normalize()),
  };
}

/**
 * A value as it is stored, so that a job sees one spelling of it: `true` for ` TRUE`. Text and the digits of a number
 * stay as they are. Undefined when the value is not of the parameter's type.
 */
export function storedText(parameter: Pick<DeclaredParameter, 'type' | 'choices'>, text: string): string | undefined {
  if (parameter.type === 'text') return text;
  const value = valueTypeOf(parameter).parse(text.trim());
  if (value === undefined) return undefined;
  return typeof value === 'number' ? text.trim().replace(/^\+/, '') : String(value);
}

/** An execution's parameters, each declared one as a value of its type. One that is absent or empty has its default. */
export function typedParameters(
  declared: readonly DeclaredParameter[],
  texts: Readonly<Record<string, string>>,
): Record<string, ParameterValue> {
  const values = new Map<string, ParameterValue>(Object.entries(texts));
  for (const parameter of declared) {
    const text = (values.get(parameter.name) as string | undefined) || parameter.default;
    const value = text === null ? undefined : valueTypeOf(parameter).parse(text);
    if (value === undefined) values.delete(parameter.name);
    else values.set(parameter.name, value);
  }
  return Object.fromEntries(values);
}
