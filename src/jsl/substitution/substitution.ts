import { type Findings, quote } from '../findings.js';
import type { Properties } from '../job.js';
import { parseTemplate, type Substitution, type Template } from './template.js';

/** What a substitution gives. */
export interface Resolved {
  readonly text: string;
  /** It depends on something that is not known yet, so `text` is provisional and must not be judged. */
  readonly deferred?: boolean;
  /** It may hold a secret, so no message may show it. */
  readonly hidden?: boolean;
}

/** An attribute's value, after substitution. */
export interface Value extends Resolved {
  readonly written: string;
  readonly line: number;
}

/** The values that come from outside the job file. */
export interface Sources {
  parameter(name: string): Resolved;
  systemProperty(name: string): Resolved;
}

/** The properties that `jobProperties` sees at one place in the file. */
export class PropertyScope {
  readonly own = new Map<string, Value>();
  /** Those of them that a substitution has looked up. */
  readonly used = new Set<string>();
  /** A property here has a name that is not known yet, so any lookup might find it. */
  hasDeferredName = false;

  /** `partitionPlan` is absent wherever no partition's properties can be in scope. */
  constructor(
    private readonly outer?: PropertyScope,
    readonly partitionPlan: Properties | 'deferred' | undefined = outer?.partitionPlan,
  ) {}

  find(name: string): Resolved | undefined {
    if (this.own.has(name)) this.used.add(name);
    const found = this.own.get(name) ?? this.outer?.find(name);
    return this.hasDeferredName ? { text: '', ...found, deferred: true } : found;
  }

  *names(): Iterable<string> {
    yield* this.own.keys();
    if (this.outer) yield* this.outer.names();
  }

  /** The properties of this level alone. */
  toProperties(): Properties {
    return Object.fromEntries([...this.own].map(([name, { text }]) => [name, text]));
  }
}

/** Properties that each repeat the one before grow exponentially, so the sum of substituted text is bounded. */
const maxSubstitutedLength = 64 * 1024 * 1024;

/** Replaces the substitutions in attribute values. What it inserts is never searched for further ones. */
export class Substituter {
  private substitutedLength = 0;

  constructor(
    private readonly sources: Sources,
    private readonly findings: Findings,
  ) {}

  substitute(written: string, line: number, scope: PropertyScope): Value {
    if (!written.includes('#{')) return { text: written, written, line };
    const template = parseTemplate(written);
    return { ...(template ? this.join(template, line, scope) : unknown), written, line };
  }

  private join(template: Template, line: number, scope: PropertyScope): Resolved {
    const parts = template.map((part) => (typeof part === 'string' ? { text: part } : this.resolve(part, line, scope)));
    return {
      text: parts.map(({ text }) => text).join(''),
      deferred: parts.some((part: Resolved) => part.deferred),
      hidden: parts.some((part: Resolved) => part.hidden),
    };
  }

  private resolve(substitution: Substitution, line: number, scope: PropertyScope): Resolved {
    const found = this.lookUp(substitution, line, scope);
    if (found.text !== '') return this.withinLimit(found.text.length, line) ? found : unknown;
    if (substitution.fallback === undefined) return found;
    const fallback = this.join(substitution.fallback.parts, line, scope);
    return found.deferred ? { ...fallback, deferred: true } : fallback;
  }

  private lookUp({ operator, name, fallback }: Substitution, line: number, scope: PropertyScope): Resolved {
    switch (operator) {
      case 'jobParameters':
        return this.sources.parameter(name);
      case 'systemProperties':
        return this.sources.systemProperty(name);
      case 'jobProperties':
        return scope.find(name) ?? (fallback ? empty : this.undefinedProperty(name, line, scope));
      case 'partitionPlan':
        if (scope.partitionPlan === 'deferred') return unknown;
        // A plan's values may have come from the environment.
        return { text: ownValue(scope.partitionPlan ?? {}, name), hidden: scope.partitionPlan !== undefined };
      default:
        return unknown;
    }
  }

  private undefinedProperty(name: string, line: number, scope: PropertyScope): Resolved {
    const advice = this.findings.suggest(name, scope.names(), 'Define it earlier, or give a default.');
    const message = `no property ${quote(name)} is defined before this place, so it resolves to "".${advice}`;
    this.findings.warn(line, 'JSL_UNDEFINED_PROPERTY', message, '8.8.1.6');
    return empty;
  }

  private withinLimit(length: number, line: number): boolean {
    if (this.substitutedLength > maxSubstitutedLength) return false;
    this.substitutedLength += length;
    if (this.substitutedLength <= maxSubstitutedLength) return true;
    const message = `substitutions insert more than ${maxSubstitutedLength} characters. Pass large data as a file.`;
    this.findings.refuse(line, 'JSL_SUBSTITUTION', message);
    return false;
  }
}

const empty: Resolved = { text: '' };

/** A value that will only be known later. */
export const unknown: Resolved = { text: '', deferred: true };

/** The named value, or "". A name such as `constructor` finds nothing that was not given. */
export function ownValue(values: Properties, name: string): string {
  return Object.hasOwn(values, name) ? String(values[name] ?? '') : '';
}

/** A value as a message shows it, with the substitution that it came from. */
export function describeValue({ text, written, hidden }: Value): string {
  if (hidden) return `the value of ${quote(written)}`;
  return text === written.trim() || text === written ? quote(text) : `${quote(text)} (from ${quote(written)})`;
}
