import type { XmlElement } from '../../xml/read-xml.js';
import { type Findings, quote } from '../findings.js';
import { jobGrammar } from '../checks/job-grammar.js';
import type { ArtifactRef, Properties } from '../job.js';
import { describeValue, PropertyScope, type Substituter, unknown, type Value } from '../substitution/substitution.js';
import type { ValueType } from './value-types.js';
import { artifactIn } from '../inspection/written-artifacts.js';

/** What the readers of one job's elements share. */
export interface Reading {
  readonly substituter: Substituter;
  readonly findings: Findings;
}

/** Reads an element's attributes as resolved and judged values. A faulty value is reported, and reads as absent. */
export class ElementReader {
  constructor(
    readonly element: XmlElement,
    readonly scope: PropertyScope,
    readonly reading: Reading,
  ) {}

  get line(): number {
    return this.element.line;
  }

  /** How a message names the element. */
  get subject(): string {
    const { name, attributes } = this.element;
    return attributes.id === undefined ? `<${name}>` : `${name} ${quote(attributes.id)}`;
  }

  get section(): string | undefined {
    return jobGrammar.get(this.element.name)?.section;
  }

  children(...names: readonly string[]): ElementReader[] {
    return this.element.children
      .filter(({ name }) => names.includes(name))
      .map((child) => new ElementReader(child, this.scope, this.reading));
  }

  child(name: string): ElementReader | undefined {
    return this.children(name)[0];
  }

  value(attribute: string): Value | undefined {
    const written = this.element.attributes[attribute];
    return written === undefined ? undefined : this.reading.substituter.substitute(written, this.line, this.scope);
  }

  /** An optional id or class name, trimmed. An empty one is absent. */
  name(attribute: string): Value | undefined {
    const value = this.value(attribute);
    const text = value?.text.trim();
    return value && (text || value.deferred) ? { ...value, text: value.deferred ? '' : (text ?? '') } : undefined;
  }

  /** A name that must not be empty. One that is missing or refused reads as deferred, to be judged no further. */
  requiredName(attribute: string): Value {
    const name = this.name(attribute);
    const written = this.element.attributes[attribute];
    if (name === undefined && written !== undefined) {
      const fault = written.includes('#{')
        ? `is ${quote(written)}, which resolves to nothing. Pass the value that it uses, or give a default with ?:value;`
        : 'is empty. Give it a name.';
      const message = `"${attribute}" of <${this.element.name}> ${fault}`;
      this.reading.findings.refuse(this.line, 'JSL_INVALID_VALUE', message, this.section);
    }
    return name ?? { ...unknown, written: written ?? '', line: this.line };
  }

  typed<T>(attribute: string, type: ValueType<T>): T | undefined {
    return this.judge(this.value(attribute), type, `${attribute} of ${this.subject}`, this.section);
  }

  /** An empty or deferred value is absent. */
  judge<T>(value: Value | undefined, type: ValueType<T>, what: string, section?: string): T | undefined {
    if (value === undefined || value.deferred || value.text.trim() === '') return undefined;
    const parsed = type.parse(value.text.trim());
    if (parsed === undefined) {
      const message = `${what} is ${describeValue(value)}, but must be ${type.expected}.`;
      this.reading.findings.refuse(value.line, 'JSL_INVALID_VALUE', message, section);
    }
    return parsed;
  }

  /**
   * The same element, with its own properties in scope. Its attributes stand before those properties in the file,
   * so they are read without them.
   */
  withProperties(partitionPlan?: Properties | 'deferred'): ElementReader {
    const scope = new PropertyScope(this.scope, partitionPlan);
    this.child('properties')?.defineProperties(scope);
    return new ElementReader(this.element, scope, this.reading);
  }

  /** Adds the children of this `<properties>` to a scope, in order, so that each sees those before it. */
  defineProperties(scope: PropertyScope): void {
    for (const element of this.element.children) {
      const property = new ElementReader(element, scope, this.reading);
      const name = property.value('name');
      const value = property.value('value');
      if (name === undefined || value === undefined) continue;
      if (name.deferred) scope.hasDeferredName = true;
      else if (scope.own.has(name.text)) property.warnOfRepeat(name);
      if (name.text !== '') scope.own.set(name.text, value);
    }
  }

  artifact(): ArtifactRef {
    const ref = this.requiredName('ref').text;
    const { scope } = this.withProperties();
    for (const [name, { line }] of scope.own) {
      if (!name.startsWith('batchwright.')) continue;
      const message = `${quote(name)} has no effect on a <${this.element.name}>. Settings go in the properties of a step or of the job.`;
      this.reading.findings.warn(line, 'JSL_UNKNOWN_SETTING', message);
    }
    return artifactIn(scope, ref, this.line);
  }

  listeners(): ArtifactRef[] {
    return (this.child('listeners')?.children('listener') ?? []).map((listener) => listener.artifact());
  }

  private warnOfRepeat(name: Value): void {
    const message = `the property ${describeValue(name)} is defined twice, and the later value is used. Remove one.`;
    this.reading.findings.warn(this.line, 'JSL_REPEATED_PROPERTY', message, this.section);
  }
}
