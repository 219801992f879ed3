import { slotProperty } from '../../artifacts/interfaces/job-code.js';
import { Findings, quote } from '../../jsl/findings.js';
import type { Properties } from '../../jsl/job.js';
import { literal } from '../../jsl/substitution/template.js';
import { timerParameterNames } from '../../model/jobs/declared-parameter.js';
import type { XmlElement } from '../../xml/read-xml.js';
import { type BuiltinKind, isBuiltin } from '../builtins/builtin.js';
import { howToChoose, isChosen } from '../items/writers.js';
import type { CallSite } from '../job-plan.js';
import { type ArtifactKind, artifactKinds, hasAny, isByRef, isClass, partsOf, propertiesOf } from './artifact-kinds.js';
import { framesOf } from './call-sites.js';

export type Options = Readonly<Record<string, unknown>>;
export type Attributes = Readonly<Record<string, string | undefined>>;

/** An artifact as the job gave it. */
export interface Slot {
  readonly kind: ArtifactKind;
  readonly given: unknown;
  /** The options of the step that it belongs to. */
  readonly step?: Options;
}

/** A built-in or another ref, whose properties are known without running the job. */
export interface NamedArtifact {
  readonly ref: string;
  /** Only a built-in has one. */
  readonly kind?: BuiltinKind;
  readonly line: number;
  readonly properties: Properties;
}

/** What is gathered while a job is turned into XML: whatever XML cannot hold, and the faults. */
export class JobTranslator {
  readonly slots = new Map<string, Slot>();
  readonly named: NamedArtifact[] = [];
  readonly errorClasses = new Map<string, { readonly prototype: unknown }>();
  readonly parameterNames: string[] = [];
  readonly findings: Findings;
  /** Each element gets the line of the call that made it, so that every message points into the source. */
  line = 1;

  constructor(
    file: string,
    private readonly sourcePath: string | undefined,
  ) {
    this.findings = new Findings(file);
  }

  /** XML cannot go back, so a call within a function that stands further up counts as being where that was called. */
  moveTo(site: CallSite): void {
    this.line =
      framesOf(site).find(({ path, line }) => path === this.sourcePath && line >= this.line)?.line ?? this.line;
  }

  refuse(message: string): void {
    this.findings.refuse(this.line, 'INVALID_JOB_OPTION', message);
  }

  element(name: string, attributes: Attributes = {}, children: readonly (XmlElement | undefined)[] = []): XmlElement {
    const written = Object.entries(attributes).filter((entry): entry is [string, string] => entry[1] !== undefined);
    const present = children.filter((child) => child !== undefined);
    return { name, attributes: Object.fromEntries(written), children: present, text: '', line: this.line };
  }

  /** An element that is left out when it would be empty. */
  list(name: string, children: readonly XmlElement[]): XmlElement | undefined {
    return children.length > 0 ? this.element(name, {}, children) : undefined;
  }

  properties(values: Attributes): XmlElement | undefined {
    const given = Object.entries(values).filter(([, value]) => value !== undefined);
    return this.list(
      'properties',
      given.map(([name, value]) => this.element('property', { name, value })),
    );
  }

  /** An object of options. The compiler has checked them only if the job is in TypeScript, and was compiled. */
  options(given: unknown, subject: string, known?: readonly string[]): Options {
    if (given === undefined) return {};
    if (typeof given !== 'object' || given === null || Array.isArray(given)) {
      this.refuse(`${subject} must be an object${known ? ` with any of ${known.join(', ')}` : ''}.`);
      return {};
    }
    if (!known) return given as Options;
    for (const name of Object.keys(given).filter((key) => !known.includes(key))) {
      const advice = this.findings.suggest(name, known, `The options are ${known.join(', ')}.`);
      this.refuse(`${quote(name)} is unknown in ${subject}.${advice}`);
    }
    return given as Options;
  }

  array(given: unknown, subject: string): readonly unknown[] {
    if (given !== undefined && !Array.isArray(given)) this.refuse(`${subject} must be an array.`);
    return Array.isArray(given) ? given : [];
  }

  /** A name or a status, written so that nothing in it is substituted. */
  text(given: unknown, subject: string): string | undefined {
    if (typeof given === 'string' && given !== '') return literal(given);
    this.refuse(`${subject} must be text, and not empty.`);
    return undefined;
  }

  /** A setting as an attribute's value. What it must be is judged with the XML. */
  setting(given: unknown, subject: string): string | undefined {
    if (given === undefined) return undefined;
    if (isScalar(given)) return literal(String(given));
    const { parameter, partitionPlan, default: fallback } = (given ?? {}) as Options;
    const name = parameter ?? partitionPlan;
    if (typeof name !== 'string' || !/^[^']+$/.test(name) || !(fallback === undefined || isScalar(fallback))) {
      this.refuse(`${subject} must be a plain value, or { parameter: 'NAME' }.`);
      return undefined;
    }
    const declared = [...this.parameterNames, ...timerParameterNames];
    if (parameter !== undefined && this.parameterNames.length > 0 && !declared.includes(name)) {
      const advice = this.findings.suggest(name, declared, "Add it to the job's parameters.");
      this.refuse(`${subject} uses the parameter ${quote(name)}, which the job does not declare.${advice}`);
    }
    this.options(given, subject, [parameter === undefined ? 'partitionPlan' : 'parameter', 'default']);
    const substitution = `#{${parameter === undefined ? 'partitionPlan' : 'jobParameters'}['${name}']}`;
    return fallback === undefined ? substitution : `${substitution}?:${literal(String(fallback))};`;
  }

  /** The element of an artifact. Its ref is only a label, and its one property leads back to the code. */
  artifact(kind: ArtifactKind, slot: string, given: unknown, step?: Options): XmlElement {
    const parts = partsOf(given, kind);
    const isSchemaAlone = kind === 'processor' && given === undefined;
    const labels = isSchemaAlone ? [] : parts.map((part) => this.#labelOf(kind, slot, part));
    const ref = (labels.length === 1 ? labels[0] : undefined) ?? slot;
    this.slots.set(slot, { kind, given, step });
    return this.element(kind, { ref: literal(ref) }, [this.properties({ [slotProperty]: literal(slot) })]);
  }

  listeners(prefix: string, given: unknown, step?: Options): XmlElement | undefined {
    const each = this.array(given, `${prefix}listeners`);
    return this.list(
      'listeners',
      each.map((listener, at) => this.artifact('listener', `${prefix}listener${at + 1}`, listener, step)),
    );
  }

  /** Checks one artifact, and gives its ref or its class's name if it has one. */
  #labelOf(kind: ArtifactKind, slot: string, given: unknown): string | undefined {
    const { methods } = artifactKinds[kind];
    if (kind === 'writer' && isChosen(given)) {
      this.refuse(`in the list of ${slot}, ${howToChoose}`);
      return undefined;
    }
    if (isByRef(given, kind)) {
      this.options(given, slot, ['ref', 'kind', 'properties']);
      const builtin = isBuiltin(given) ? given.kind : undefined;
      if (builtin && builtin !== kind) this.refuse(`${slot} is ${given.ref}, which is a ${builtin}. Give a ${kind}.`);
      this.named.push({ ref: given.ref, kind: builtin, line: this.line, properties: propertiesOf(given) });
      return given.ref;
    }
    if (isClass(given, kind)) return given.name || undefined;
    if (typeof given !== 'function' && !hasAny(given, methods) && !(kind === 'reader' && Array.isArray(given))) {
      const fault = given === undefined ? 'is missing. Give' : 'must be';
      this.refuse(
        `${slot} ${fault} a function, a class, a built-in, or an object with a method such as ${methods[0]}().`,
      );
    }
    return undefined;
  }
}

export function isScalar(value: unknown): value is string | number | boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}
