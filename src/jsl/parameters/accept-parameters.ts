import { InvalidInputError } from '../../model/errors/errors.js';
import { didYouMean } from '../../model/errors/suggestion.js';
import type { JobParameters } from '../../model/executions/execution.js';
import { type DeclaredParameter, timerParameterNames } from '../../model/jobs/declared-parameter.js';
import { Redactor } from '../../model/secrets/redactor.js';
import { quote } from '../findings.js';
import type { Job } from '../job.js';
import { ownValue } from '../substitution/substitution.js';
import { storedText, valueTypeOf } from './parameter-types.js';

const mostFaults = 20;

export interface Exemptions {
  /** Names that pass though the job does not declare them, as those of the execution that is restarted. */
  tolerated?: readonly string[];
  /** Names whose values cannot be seen now, and count as given and right. */
  unseen?: readonly string[];
  /** Names whose values are secret, besides those that the job says. */
  secrets?: readonly string[];
}

/**
 * The parameters as an execution stores them: judged by the job's declarations, and with its defaults. An empty value
 * counts as none, as it does in a substitution. Throws an InvalidInputError with every fault.
 */
export function acceptParameters(
  jobName: string,
  { parameters: declared, settings }: Pick<Job, 'parameters' | 'settings'>,
  given: JobParameters,
  { tolerated = [], unseen = [], secrets = [] }: Exemptions = {},
): JobParameters {
  if (declared.length === 0) return given;
  const names = declared.map(({ name }) => name);
  const allowed = new Set([...names, ...timerParameterNames, ...tolerated]);
  const faults = Object.keys(given)
    .filter((name) => !allowed.has(name))
    .slice(0, mostFaults)
    .map((name) => `There is no parameter ${quote(name)}.${didYouMean(name, names) || ` It has ${names.join(', ')}.`}`);

  const accepted = new Map(Object.entries(given));
  for (const parameter of declared.filter(({ name }) => !unseen.includes(name))) {
    const { name } = parameter;
    const text = ownValue(given, name);
    const isAbsent = (parameter.type === 'text' ? text : text.trim()) === '';
    const stored = isAbsent ? parameter.default : storedText(parameter, text);
    if (stored === undefined) {
      const redactor = new Redactor(given, [...settings.secrets, ...secrets]);
      faults.push(illTyped(parameter, parameter.secret || secrets.includes(name) ? undefined : redactor.redact(text)));
    } else if (stored !== null) accepted.set(name, stored);
    else if (parameter.required) faults.push(missing(parameter));
    else accepted.delete(name);
  }
  if (faults.length === 0) return Object.fromEntries(accepted);
  const list = faults.length === 1 ? ` ${faults[0]}` : faults.map((fault) => `\n  ${fault}`).join('');
  throw new InvalidInputError('INVALID_PARAMETERS', `The job ${quote(jobName)} refuses its parameters:${list}`);
}

function missing(parameter: DeclaredParameter): string {
  const { name, description } = parameter;
  return `${quote(name)}${description ? ` (${description})` : ''} is missing. Give ${valueTypeOf(parameter).expected}.`;
}

/** `shown` is absent for a secret, which not even a suggestion may hint at. */
function illTyped(parameter: DeclaredParameter, shown: string | undefined): string {
  const rule = `must be ${valueTypeOf(parameter).expected}.`;
  if (shown === undefined) return `${quote(parameter.name)} ${rule}`;
  return `${quote(parameter.name)} is ${quote(shown)}, but ${rule}${suggestionFor(parameter, shown.trim())}`;
}

function suggestionFor(parameter: DeclaredParameter, text: string): string {
  if (parameter.type === 'choice') return didYouMean(text, parameter.choices);
  const meant = text.length <= 40 ? respelled(parameter.type, text) : undefined;
  return meant !== undefined && storedText(parameter, meant) !== undefined ? ` Did you mean ${quote(meant)}?` : '';
}

/** The likeliest reading of a value that is written in another way. 01/02/2027 has two, and gets none. */
function respelled(type: DeclaredParameter['type'], text: string): string | undefined {
  if (type === 'boolean') {
    if (/^(y|yes|on|t|1)$/i.test(text)) return 'true';
    return /^(n|no|off|f|0)$/i.test(text) ? 'false' : undefined;
  }
  if (type === 'date') {
    const [, year, month, day] =
      /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ].*)?$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text) ?? [];
    return year && `${year}-${month?.padStart(2, '0')}-${day?.padStart(2, '0')}`;
  }
  if (type === 'duration')
    return text.replace(/\s*(?:(m)in(?:ute)?|(s)ec(?:ond)?|(h)(?:ou)?r|(d)ay)s?\b/gi, '$1$2$3$4');
  const grouped = type === 'integer' ? /^-?\d{1,3}([,.'_\s]\d{3})+$/ : /^-?\d{1,3}(['_\s]\d{3})+$/;
  if (grouped.test(text)) return text.replace(/[^\d-]/g, '');
  // 1,000 may be one or a thousand.
  if (/^-?\d+,(?!\d{3}$)\d+$/.test(text)) return text.replace(',', '.');
  return /^-?[\d.]+(e\d+)?$/i.test(text) ? String(Number(text)) : undefined;
}
