import type { Timer } from './timer.js';

/** A field of a timer that is one plain value, and means the same whatever the other fields are. */
export type TimerOption<Value = unknown> = {
  /** What a timer has when the field is left out or null, or was stored before the field existed. */
  default: Value;
  /** What stands for the value in `--help`, and the help itself. The flag is the field's name in kebab-case. */
  argument: string;
  help: string;
  /** `timer show` and the console list the value under this label. Without one, they must place it themselves. */
  label?: string;
} & (
  | { type: 'text'; maxLength: number }
  | { type: 'choice'; choices: readonly (Value & string)[] }
  | { type: 'integer'; min: number; max: number }
  | { type: 'boolean' }
);

const table = {
  description: { type: 'text', maxLength: 2000, default: null, argument: 'text', help: 'what it is for' },
  missed: {
    type: 'choice',
    choices: ['once', 'all', 'skip'],
    default: 'once',
    argument: 'policy',
    help: 'after downtime, fire once (default), all, or skip',
  },
  overlap: {
    type: 'choice',
    choices: ['skip', 'queue', 'allow'],
    default: 'skip',
    argument: 'policy',
    help: 'while the last run is busy, skip (default), queue or allow',
  },
} as const satisfies { [Name in keyof Timer]?: TimerOption<Timer[Name]> };

export type TimerOptionName = keyof typeof table;
export type TimerOptions = Pick<Timer, TimerOptionName>;

/** The values that each row of the table allows. The HTTP schemas compare them with `Timer` and `TimerInput`. */
export type TimerOptionValues = { [Name in TimerOptionName]: ValueOf<(typeof table)[Name]> };
type ValueOf<Option extends TimerOption> =
  | Option['default']
  | (Option extends { choices: readonly (infer Choice)[] }
      ? Choice
      : { text: string; integer: number; boolean: boolean; choice: never }[Option['type']]);

/**
 * Parsing, storage, XML, the flags, the HTTP schemas and the views all follow this table. To add an option, add a row,
 * and its field to `TimerInput` and `Timer`.
 */
export const timerOptions = Object.entries(table) as [TimerOptionName, TimerOption][];

/** An object with a value for each option. */
export function mapTimerOptions<Value>(
  valueOf: (option: TimerOption, name: TimerOptionName) => Value,
): Record<TimerOptionName, Value> {
  const entries = timerOptions.map(([name, option]) => [name, valueOf(option, name)]);
  return Object.fromEntries(entries) as Record<TimerOptionName, Value>;
}

export const defaultTimerOptions = mapTimerOptions((option) => option.default) as TimerOptions;

/** The options among the fields of a timer, a definition or a command's flags. */
export function timerOptionsOf<From extends Partial<TimerOptions>>(from: From): Pick<From, TimerOptionName> {
  return mapTimerOptions((_option, name) => from[name]) as Pick<From, TimerOptionName>;
}

/** The label and the text of each option that has a label and a value. */
export function labelledTimerOptions(timer: TimerOptions): [label: string, text: string][] {
  return timerOptions.flatMap(([name, { label }]) => {
    return label && timer[name] !== null ? [[label, String(timer[name])]] : [];
  });
}
