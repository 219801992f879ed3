import { CommanderError } from 'commander';
import { codeOf, DefinitionError, messageOf } from '../model/errors/errors.js';
import type { Session } from './session.js';

/** Says why a command was refused. Only an error with no code, which is a fault in the program, shows its stack. */
export function reportError(thrown: unknown, { output, flags }: Session): void {
  const { redactor } = output;
  const error = thrown instanceof Error ? thrown : new Error(messageOf(thrown));
  const isUsage = error instanceof CommanderError;
  const code = isUsage ? 'USAGE' : codeOf(error);
  const message = redactor.redact(isUsage ? usageMessage(error) : messageOf(error));
  const showsStack = !isUsage && (code === undefined || flags.logLevel === 'debug' || flags.logLevel === 'trace');
  // Commander has already printed its own errors, with a pointer to the help.
  if (!isUsage) output.error(showsStack && error.stack ? error.stack : message);
  const faults = [error, error.cause].find((each) => each instanceof DefinitionError)?.problems;
  const problems = faults && redactor.redactProblems(faults);
  const name = isUsage ? 'UsageError' : error.name;
  if (output.json) output.document({ error: { name, code: code ?? 'INTERNAL', message, problems } });
}

function usageMessage({ code, message }: CommanderError): string {
  return code === 'commander.help' ? 'Name a command.' : message.replace(/^error: /, '');
}
