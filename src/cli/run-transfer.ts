import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { ExportOptions, ImportOptions, JobExecution, Transfer, TransferOptions, Transfers } from '../index.js';
import { InvalidInputError, messageOf } from '../model/errors/errors.js';
import { parseParameters, usageError } from './arguments.js';
import { launch } from './launch.js';
import type { Session } from './session.js';
import type { Output } from './terminal/output.js';
import { printable } from './terminal/printable.js';
import { counted } from './views/formats.js';

interface CommonFlags {
  reader?: string[];
  writer?: string[];
  save?: string;
  detach?: boolean;
}

type FlagsOf<Options> = Omit<Options, 'file' | 'reader' | 'writer'> & CommonFlags;
export type ImportFlags = FlagsOf<ImportOptions> & { dateFormat?: string; decimalSeparator?: string };
export type ExportFlags = FlagsOf<ExportOptions>;

export function runImport(session: Session, file: string, flags: ImportFlags): Promise<void> {
  const options = { ...flags, ...commonOptions(file, flags) };
  for (const name of ['dateFormat', 'decimalSeparator'] as const) {
    if (flags[name] !== undefined) options.writer[name] = flags[name];
  }
  return run(session, flags, (transfers) => transfers.prepareImport(options));
}

export function runExport(session: Session, file: string, flags: ExportFlags): Promise<void> {
  const options = { ...flags, ...commonOptions(file, flags) };
  return run(session, flags, (transfers) => transfers.prepareExport(options));
}

function commonOptions(
  file: string,
  { reader = [], writer = [], save }: CommonFlags,
): Pick<TransferOptions, 'file' | 'jobName'> & Record<'reader' | 'writer', Record<string, string>> {
  return { file, reader: parseParameters(reader), writer: parseParameters(writer), jobName: save };
}

async function run(
  session: Session,
  { save, detach }: CommonFlags,
  prepare: (transfers: Transfers) => Promise<Transfer>,
): Promise<void> {
  const { output } = session;
  const path = save === undefined ? undefined : await freePath(session, save);
  let jobXml = '';
  const execution = await launch(session, !detach, async ({ transfers }) => {
    const transfer = await prepare(transfers);
    ({ jobXml } = transfer);
    return transfer.start({ foreground: !detach, by: session.by });
  });
  if (execution) advise(execution, output);
  if (path === undefined) return;
  // The command can then be corrected and given again, and what is saved is known to work.
  if (!detach && execution?.batchStatus !== 'COMPLETED')
    return output.warn('The job was not saved, since it did not complete.');
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, jobXml, { flag: 'wx' });
  } catch (cause) {
    throw new InvalidInputError('JOB_NOT_SAVED', `The job has run, but could not be saved: ${messageOf(cause)}`);
  }
  output.note(printable(`Saved ${relative('.', path)}. "batchwright start ${save} [file=…]" runs it.`));
}

async function freePath(session: Session, name: string): Promise<string> {
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}._-]{0,99}$/u.test(name) || /\.xml$|^(timers|batch)$/i.test(name)) {
    const rule = 'Use letters, digits, "-", "_" and ".", with no folder or .xml, and neither "timers" nor "batch".';
    throw usageError(`--save is "${name}", which cannot name a job. ${rule}`);
  }
  const { jobsDir, jobs } = await session.project();
  const path = join(jobsDir, `${name}.xml`);
  const taken = existsSync(path) ? relative('.', path) : jobs.list().find((job) => job.name === name.normalize())?.file;
  if (taken === undefined) return path;
  throw new InvalidInputError(
    'JOB_NOT_SAVED',
    `${taken} exists, and --save overwrites nothing. Choose another name, or remove it.`,
  );
}

/** The built-ins' messages speak of properties, and a script sees no table of counts. */
function advise({ executionId, batchStatus, error, steps }: JobExecution, output: Output): void {
  const rejected = steps.reduce((sum, { metrics }) => sum + metrics.rejectCount, 0);
  if (batchStatus === 'COMPLETED' && rejected > 0) {
    output.warn(`It left out ${counted(rejected, 'record')}. "batchwright rejects ${executionId}" says why.`);
  }
  if (batchStatus !== 'FAILED') return;
  const restart = `batchwright restart ${executionId}`;
  if (error?.code === 'REJECT_LIMIT') return output.note(`To raise the limit and go on: ${restart} maxRejects=N`);
  if (error?.code === 'REJECT_PERCENT')
    return output.note(`To load the good records all the same: ${restart} rejectPercent=100`);
  const [, writer, name] = /(?:the property|(postgresWriter)'s) "(\w+)"/.exec(error?.message ?? '') ?? [];
  if (name === undefined) return;
  const role = writer || steps[0]?.stepName === 'export' ? 'writer' : 'reader';
  output.note(
    `To set that property, add --${role} ${name}=… to the command, or go on with: ${restart} ${role}.${name}=…`,
  );
}
