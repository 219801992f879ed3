import { messageOf, type Problem } from '../../model/errors/errors.js';
import { didYouMean, isNearMiss } from '../../model/errors/suggestion.js';
import type { WrittenArtifact, WrittenProperty } from '../../model/jobs/written-properties.js';
import { absenceProblem, parseProperty } from './parse-property.js';
import {
  declarationOf,
  familyPrefixOf,
  type PropertyDeclaration,
  type PropertyDeclarations,
} from './property-declarations.js';

/** What keeps an artifact from running, and what it can run with. */
export interface PropertyFindings {
  problems: Problem[];
  warnings: Problem[];
}

/** Checks an artifact's element against the properties that its class declares. What is deferred is not judged. */
export function checkProperties(
  file: string,
  artifact: WrittenArtifact,
  declarations: PropertyDeclarations,
): PropertyFindings {
  const findings: PropertyFindings = { problems: [], warnings: [] };
  const finding = (line: number, code: string, name: string, problem: string): Problem => ({
    file,
    line,
    code,
    message: `${artifact.ref}: property "${name.slice(0, 200)}" ${problem}`,
  });
  const misspelt = new Set<string>();

  for (const [name, property] of artifact.properties) {
    const declaration = declarationOf(name, declarations);
    if (declaration) {
      const problem = valueProblem(declaration, property);
      if (problem) findings.problems.push(finding(property.line, 'INVALID_PROPERTY', name, problem));
      continue;
    }
    // A misplaced setting is reported with the job's other settings.
    if (property.isUsed || name.startsWith('batchwright.')) continue;
    const meant = nearMissOf(name, declarations);
    // Beside the real name, a similar one takes nothing away.
    if (meant !== undefined && !artifact.properties.has(meant)) {
      misspelt.add(meant);
      const problem = `is unknown. Did you mean "${meant}"?`;
      findings.problems.push(finding(property.line, 'MISSPELT_PROPERTY', name, problem));
    } else {
      const problem = `is unknown, and has no effect.${adviceFor(name, Object.keys(declarations))}`;
      findings.warnings.push(finding(property.line, 'UNKNOWN_PROPERTY', name, problem));
    }
  }

  const missing = new Set<string>();
  const mayBeGiven = (name: string): boolean => misspelt.has(name) || missing.has(name) || mayHave(artifact, name);
  for (const [name, declaration] of Object.entries(declarations)) {
    const { required, keepsEmpty } = declaration;
    if (!required || declaration.default !== undefined || mayBeGiven(name)) continue;
    if (keepsEmpty && artifact.properties.has(name)) continue;
    if (typeof required === 'object' && mayBeGiven(required.unless)) continue;
    missing.add(name);
    const { line } = artifact.properties.get(name) ?? artifact;
    findings.problems.push(finding(line, 'INVALID_PROPERTY', name, absenceProblem(name, declaration)));
  }
  return findings;
}

function mayHave({ properties, hasDeferredName }: WrittenArtifact, declaredName: string): boolean {
  const prefix = familyPrefixOf(declaredName);
  const isMeant = (name: string): boolean => (prefix === undefined ? name === declaredName : name.startsWith(prefix));
  return hasDeferredName || [...properties].some(([name, { text, deferred }]) => isMeant(name) && (text || deferred));
}

function valueProblem(declaration: PropertyDeclaration, property: WrittenProperty): string | undefined {
  const { text, written, deferred, hidden } = property;
  if (deferred || (text === '' && !declaration.keepsEmpty)) return undefined;
  try {
    parseProperty(declaration, text, (problem) => new Error(problem));
    return undefined;
  } catch (error) {
    const problem = messageOf(error);
    if (!hidden) return problem;
    const opening = `is "${text}", but must `;
    const rule = problem.startsWith(opening) ? `must ${problem.slice(opening.length)}` : 'that is not valid here.';
    return `is the value of "${written}", but ${rule}`;
  }
}

/** The name that was surely meant. For a family, only the prefix can be misspelt. */
function nearMissOf(name: string, declarations: PropertyDeclarations): string | undefined {
  const [, head, rest] = /^([^.]+)\.(.+)$/.exec(name) ?? [];
  for (const declared of Object.keys(declarations)) {
    const prefix = familyPrefixOf(declared);
    if (prefix === undefined && isNearMiss(name, declared)) return declared;
    if (prefix !== undefined && head !== undefined && isNearMiss(head, prefix)) return `${prefix}${rest}`;
  }
  return undefined;
}

function adviceFor(name: string, declared: string[]): string {
  const list = declared.length > 0 ? ` The properties are ${declared.join(', ')}.` : ' It takes none.';
  return didYouMean(name, declared) || list;
}
