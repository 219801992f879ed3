/** The types that a parameter can be declared with by name. The other kind is a list of choices. */
export const parameterTypeNames = ['text', 'integer', 'number', 'boolean', 'date', 'duration'] as const;

export type ParameterTypeName = (typeof parameterTypeNames)[number];

/** A parameter as a job declares it with `batchwright.parameter.NAME`. */
export interface DeclaredParameter {
  readonly name: string;
  readonly type: ParameterTypeName | 'choice';
  /** Empty unless the type is `choice`. */
  readonly choices: readonly string[];
  /** False when it has a `?` or a default. */
  readonly required: boolean;
  /** As text, like any value that a start gives. */
  readonly default: string | null;
  readonly description: string | null;
  /** Whether its value is masked wherever it is shown. */
  readonly secret: boolean;
}

/** A date is its `YYYY-MM-DD`, and a duration is in milliseconds. */
export type ParameterValue = string | number | boolean;

/** The parameters that a timer adds to those of its definition. A job need not declare them. */
export const timerParameterNames: readonly string[] = [
  'timerId',
  'scheduledTime',
  'scheduledDate',
  'timerInfo',
  'timerFileVersion',
];
