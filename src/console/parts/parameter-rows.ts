import type { JobParameters } from '../../model/executions/execution.js';
import { type DeclaredParameter, timerParameterNames } from '../../model/jobs/declared-parameter.js';
import type { OutlineParameter } from '../../model/jobs/job-outline.js';
import { secretMask } from '../../model/secrets/secrets.js';

/** A parameter as it is being edited. */
export interface ParameterRow {
  name: string;
  value: string;
  /** The value that it had when the form opened, as the server shows it. */
  stored?: string;
  /** The user added the row, and types its name too. */
  added?: boolean;
}

/** A parameter that a form asks for. Only a declared one has a type. */
export type ParameterOffer = OutlineParameter & Partial<DeclaredParameter>;

interface OfferingJob {
  parameters: readonly DeclaredParameter[];
  outline: { parameters: readonly OutlineParameter[] } | null;
}

/** Those that the job declares, and those that its XML reads and a start may give. */
export function offersOf(job: OfferingJob | undefined): ParameterOffer[] {
  const declared = job?.parameters ?? [];
  const isAllowed = (name: string): boolean =>
    declared.length === 0 || (timerParameterNames.includes(name) && !declared.some((each) => each.name === name));
  return [...declared, ...(job?.outline?.parameters ?? []).filter(({ name }) => isAllowed(name))];
}

/** A secret starts out empty, so that typing replaces it instead of adding to its mask. */
export function rowsOf(parameters: JobParameters): ParameterRow[] {
  return Object.entries(parameters).map(([name, stored]) => ({
    name,
    stored,
    value: stored === secretMask ? '' : stored,
  }));
}

/** A row for each parameter on offer, in their order, and then the other rows. */
export function withOffered(rows: readonly ParameterRow[], offered: readonly OutlineParameter[]): ParameterRow[] {
  const first = offered.map(({ name }) => rows.find((row) => !row.added && row.name === name) ?? { name, value: '' });
  return [...first, ...rows.filter((row) => !first.includes(row))];
}

/** What to send. An empty field leaves the job its default, and an untouched secret goes back as its mask. */
export function parametersOf(rows: readonly ParameterRow[]): JobParameters {
  const parameters = new Map<string, string>();
  for (const { value, stored, added, ...row } of rows) {
    const name = added ? row.name.trim() : row.name;
    const isKept = value === '' && (stored === secretMask || stored === '');
    if (value === '' && !isKept && !(added && name)) continue;
    if (!name) throw new Error('A parameter has a value but no name. Name it, or remove it.');
    if (parameters.has(name)) throw new Error(`The parameter "${name}" is given twice. Remove one of them.`);
    if (value !== stored && value.includes(secretMask)) {
      throw new Error(
        `The parameter "${name}" was changed but still holds ${secretMask}. Type the secret in its place.`,
      );
    }
    parameters.set(name, isKept ? stored : value);
  }
  return Object.fromEntries(parameters);
}
