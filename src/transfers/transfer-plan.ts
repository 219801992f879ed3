import type { PropertyDeclarations } from '../artifacts/properties/property-declarations.js';
import { problemsOfInner } from '../artifacts/properties/inner-artifact.js';
import { builtins } from '../builtins/builtins.js';
import { formatProblem, InvalidInputError } from '../model/errors/errors.js';

type Properties = Readonly<Record<string, string>>;

/** The reader or the writer of a transfer. */
export interface Side {
  readonly role: 'reader' | 'writer';
  readonly ref: string;
  readonly declarations: PropertyDeclarations;
  /** Whether its `path` is the transfer's file. */
  readonly hasFile: boolean;
  /** What is moved, and where to. A restart cannot change it. */
  readonly fixed: Properties;
  /** Defaults that suit a transfer better than the built-in's own. */
  readonly tuned: Properties;
  /** What the user has set, or the file has shown. */
  readonly chosen: Properties;
  /** What follows from the table as it is now, and so is left out of a saved job. */
  readonly forThisRun?: Properties;
}

/** All that the job of an import or export is made from. */
export interface TransferPlan {
  readonly kind: 'import' | 'export';
  readonly jobName: string;
  readonly file: string;
  /** Whether `file` is a glob, each of whose files is a partition. */
  readonly isGlob: boolean;
  readonly chunkSize: number;
  readonly maxRejects: number | undefined;
  readonly rejectPercent?: number;
  /** Whether rows of an earlier import of the file may be in the table, and would be added again. */
  readonly mayDouble?: boolean;
  readonly reader: Side;
  readonly writer: Side;
}

/** A checkpoint costs a commit, which at this size is lost among the rows. More takes far more memory, and no less CPU. */
export const defaultChunkSize = 2000;

/** Completes a side, and refuses properties that its built-in would not take. Undefined values are left out. */
export async function sideOf(
  role: Side['role'],
  ref: string,
  given: { hasFile?: true } & { [Part in 'fixed' | 'tuned' | 'chosen']?: Record<string, string | undefined> },
): Promise<Side> {
  const type = await builtins[ref as keyof typeof builtins]();
  const fixed = defined(given.fixed);
  const tuned = defined(given.tuned);
  const chosen = defined(given.chosen);
  const hasFile = given.hasFile ?? false;
  const taken = hasFile ? { ...fixed, path: 'file' } : fixed;
  const twice = Object.keys(chosen).find((name) => Object.hasOwn(taken, name));
  if (twice) throw refusal(`The ${role}'s property "${twice}" is already set by another argument. Leave it out.`);
  const problems = problemsOfInner(type, { ref, properties: { ...tuned, ...chosen, ...taken } }, `--${role}`);
  if (problems[0]) throw new InvalidInputError(problems[0].code, problems.map(formatProblem).join('\n'));
  return { role, ref, declarations: type.declaredProperties, hasFile, fixed, tuned, chosen };
}

export function refusal(message: string): InvalidInputError {
  return new InvalidInputError('INVALID_ARGUMENT', message);
}

function defined(properties: Record<string, string | undefined> = {}): Properties {
  return Object.fromEntries(
    Object.entries(properties).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
}
