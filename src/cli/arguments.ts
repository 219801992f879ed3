import { InvalidArgumentError } from 'commander';
import { parseDuration } from '../model/values/duration.js';
import { InvalidInputError } from '../model/errors/errors.js';
import { didYouMean } from '../model/errors/suggestion.js';

/** Job parameters from `name=value` words. The value may be empty or hold `=`. Of two with one name, the last counts. */
export function parseParameters(words: readonly string[]): Record<string, string> {
  return Object.fromEntries(
    words.map((word) => {
      const at = word.indexOf('=');
      if (at > 0) return [word.slice(0, at), word.slice(at + 1)];
      throw usageError(`"${word}" is not a parameter. Write it as name=value, in quotes if it has a space.`);
    }),
  );
}

export function parseExecutionId(text: string): number {
  if (/^#?\d{1,15}$/.test(text.trim())) return Number(text.replace('#', ''));
  throw new InvalidArgumentError('An execution is named by its number. "batchwright executions" lists them.');
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text.trim()) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

/** One of `choices`, in any case. */
export function oneOf<Choice extends string>(choices: readonly Choice[]): (text: string) => Choice {
  return (text) => {
    const choice = choices.find((each) => each.toLowerCase() === text.trim().toLowerCase());
    if (choice) return choice;
    throw new InvalidArgumentError(`It must be one of ${choices.join(', ')}.${didYouMean(text, choices)}`);
  };
}

/** Several of `choices`, with commas between them or by repeating the flag. */
export function someOf<Choice extends string>(
  choices: readonly Choice[],
): (text: string, earlier?: Choice[]) => Choice[] {
  return (text, earlier = []) => [...earlier, ...text.split(',').map(oneOf(choices))];
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

const dateTime = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/;

/** A duration before now, or a date with an optional time. Without an offset it is in the machine's zone. */
export function parseSince(text: string): Date {
  const [, date, time = '00:00', offset = ''] = dateTime.exec(text.trim().toUpperCase()) ?? [];
  if (date) {
    const instant = new Date(`${date}T${time}${offset}`);
    // Date would read 30 February as 2 March.
    if (!Number.isNaN(instant.getTime()) && new Date(date).toISOString().startsWith(date))
      return notBefore1970(+instant);
  } else if (/^[\d. ]+(ms|[smhd])/i.test(text)) return notBefore1970(Date.now() - parseDuration(text, '--since'));
  throw new InvalidArgumentError(
    'Write a duration such as 24h or 7d, or a time such as 2027-01-04 or 2027-01-04T02:00.',
  );
}

function notBefore1970(time: number): Date {
  return new Date(Math.max(0, time));
}

export function usageError(message: string): InvalidInputError {
  return new InvalidInputError('USAGE', message);
}
