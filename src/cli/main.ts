import { CommanderError } from 'commander';
import { addProcessSecrets } from '../model/secrets/redactor.js';
import { exitCodes } from './exit-codes.js';
import { createProgram } from './program.js';
import { reportError } from './report-error.js';
import { Session } from './session.js';

/** Runs one command and ends the process, whatever timers or sockets the user's code has left open. */
export async function main(args: string[]): Promise<never> {
  // Without this, a promise that never settles would let Node exit in silence.
  setInterval(() => {}, 2 ** 30);
  // A usage error may quote an argument before any project is loaded.
  addProcessSecrets(process.env);
  for (const word of args) {
    const at = word.indexOf('=');
    if (at > 0) addProcessSecrets({ [word.slice(0, at)]: word.slice(at + 1) });
  }
  const session = new Session(args);
  let exitCode: number;
  try {
    await createProgram(session).parseAsync(args, { from: 'user' });
    exitCode = session.exitCode;
  } catch (error) {
    const wasHelp = error instanceof CommanderError && error.exitCode === 0;
    if (!wasHelp) reportError(error, session);
    exitCode = wasHelp ? exitCodes.success : exitCodes.refused;
  }
  await session.close();
  const failure = await session.output.flush();
  process.exit(failure && exitCode === exitCodes.success ? exitCodes.refused : exitCode);
}
