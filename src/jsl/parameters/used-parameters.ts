import type { Problem } from '../../model/errors/errors.js';
import { isNearMiss } from '../../model/errors/suggestion.js';
import { type DeclaredParameter, timerParameterNames } from '../../model/jobs/declared-parameter.js';
import type { XmlElement } from '../../xml/read-xml.js';
import { type Findings, quote } from '../findings.js';
import { allPartsOf, parseTemplate } from '../substitution/template.js';
import { declarationPrefixes } from './read-declarations.js';

/** A `#{jobParameters['name']}` in a job file. */
export interface ParameterUse {
  readonly name: string;
  readonly line: number;
  /** What follows its `?:`, as written. */
  readonly fallback: string | undefined;
}

/** Every use in and below an element, in the order of the file. */
export function parameterUsesIn({ attributes, children, line }: XmlElement): ParameterUse[] {
  const parts = Object.values(attributes).flatMap((value) => allPartsOf(parseTemplate(value) ?? []));
  const own = parts.flatMap((part) =>
    typeof part !== 'string' && part.operator === 'jobParameters'
      ? [{ name: part.name, line, fallback: part.fallback?.written }]
      : [],
  );
  return [...own, ...children.flatMap(parameterUsesIn)];
}

/** In a job that declares parameters, no start can give a value to one that it only uses. */
export function warnOfUndeclaredUses(
  root: XmlElement,
  declared: readonly DeclaredParameter[],
  findings: Findings,
): void {
  if (declared.length === 0) return;
  const names = declared.map(({ name }) => name);
  for (const { name, line } of parameterUsesIn(root)) {
    if (names.includes(name) || timerParameterNames.includes(name)) continue;
    const advice = findings.suggest(name, names, `Add the property ${declarationPrefixes.type}${name}.`);
    const message = `the parameter ${quote(name)} is used but not declared, so no start can give it.${advice}`;
    findings.warn(line, 'JSL_UNDECLARED_PARAMETER', message);
  }
}

/** The given names that the file does not use, and that are a slip away from one that it uses and was not given. */
export function nearMisses({ root, file }: { root: XmlElement; file: string }, given: readonly string[]): Problem[] {
  const suspects = given.filter((name) => !timerParameterNames.includes(name));
  const uses = suspects.length > 0 ? parameterUsesIn(root) : [];
  const unmet = uses.filter(({ name }) => !given.includes(name));
  return suspects.flatMap((written) => {
    const meant = unmet.find(({ name }) => isNearMiss(written, name));
    if (!meant || uses.some(({ name }) => name === written)) return [];
    const message = `the parameter ${quote(written)} was given, but the job file does not use it. Did you mean ${quote(meant.name)}?`;
    return { file, line: meant.line, code: 'UNUSED_PARAMETER', message };
  });
}
