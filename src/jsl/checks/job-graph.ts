import type { XmlElement } from '../../xml/read-xml.js';
import type { ElementReader } from '../reading/element-reader.js';
import type { Findings } from '../findings.js';
import { describeValue, type Value } from '../substitution/substitution.js';

/** An execution element, and the job, flow or split that holds it. */
interface Node {
  readonly id: Value;
  readonly reader: ElementReader;
  readonly container: ElementReader;
}

interface Edge {
  readonly kind: 'next' | 'restart';
  readonly from: XmlElement;
  readonly target: Value;
}

const xmlName = /^[\p{L}_][\p{L}\p{M}\p{N}._·-]*$/u;

/** A job's ids and the transitions that name them. They are gathered while it is read, and then checked together. */
export class JobGraph {
  private readonly nodes = new Map<XmlElement, Node>();
  private readonly byId = new Map<string, Node>();
  private readonly edges: Edge[] = [];
  private hasDeferredId = false;
  private hasDeferredTarget = false;

  constructor(private readonly findings: Findings) {}

  /** Whether every id and target is known. */
  get isSettled(): boolean {
    return !this.hasDeferredId && !this.hasDeferredTarget;
  }

  /** Adds an execution element, and gives its id. */
  addElement(reader: ElementReader, container: ElementReader): string {
    const id = reader.requiredName('id');
    const node = { id, reader, container };
    const earlier = this.byId.get(id.text);
    this.nodes.set(reader.element, node);
    if (id.deferred) {
      this.hasDeferredId ||= id.written.includes('#{');
    } else if (earlier !== undefined) {
      const message = `duplicate id ${describeValue(id)}: the ${earlier.reader.element.name} on line ${earlier.id.line} has it too. Ids are unique in the whole job, so rename one.`;
      this.findings.refuse(id.line, 'JSL_DUPLICATE_ID', message, '13');
    } else {
      this.byId.set(id.text, node);
      this.checkSpelling(id);
    }
    return id.text;
  }

  /** Adds a transition that leaves an execution element, and gives the id that it names. */
  addEdge(kind: Edge['kind'], from: ElementReader, target: Value | undefined): string | undefined {
    if (target?.deferred) this.hasDeferredTarget = true;
    else if (target !== undefined) this.edges.push({ kind, from: from.element, target });
    return target?.text || undefined;
  }

  checkTargets(): void {
    for (const { kind, from, target } of this.edges) {
      const source = this.nodes.get(from)!;
      if (kind === 'next') this.checkNext(source, target);
      else this.checkRestart(source, target);
    }
  }

  private checkSpelling(id: Value): void {
    if (xmlName.test(id.text)) return;
    const message = `the id ${describeValue(id)} is not an XML name, which other runtimes refuse. Start it with a letter, and use letters, digits, ".", "-" and "_".`;
    this.findings.warn(id.line, 'JSL_ID_SPELLING', message, '13');
  }

  private checkNext({ reader, container }: Node, target: Value): void {
    const found = this.byId.get(target.text);
    const fault = `${reader.subject} goes to ${describeValue(target)}`;
    if (found === undefined) {
      this.refuseUnknown(fault, target, (node) => node.container.element === container.element, '8.2.5');
    } else if (container.element.name === 'split') {
      const message = `${fault}, but the flows of a split run side by side and lead nowhere. Put "next" on ${container.subject}.`;
      this.findings.refuse(target.line, 'JSL_TARGET_OUT_OF_SCOPE', message, '8.4');
    } else if (found.container.element !== container.element) {
      const advice = this.isInside(found, container)
        ? `inside ${found.container.subject}. Go to that ${found.container.element.name} instead.`
        : `outside ${container.subject}. The elements of a flow only lead to each other, so put "next" on the flow.`;
      this.findings.refuse(target.line, 'JSL_TARGET_OUT_OF_SCOPE', `${fault}, which is ${advice}`, '8.9.4');
    }
  }

  private checkRestart({ reader }: Node, target: Value): void {
    const found = this.byId.get(target.text);
    const fault = `${reader.subject} restarts at ${describeValue(target)}`;
    const isRestartPosition = (node: Node): boolean =>
      node.container.element.name === 'job' && node.reader.element.name !== 'decision';
    if (found === undefined && /^(true|false)$/.test(target.text)) {
      // Jobs from other runtimes mistake the attribute for a switch.
      const message = `${fault}, which is no element, so a restart begins at the first one. "restart" takes an id; to forbid restarts, set restartable="false" on the job.`;
      this.findings.warn(target.line, 'JSL_RESTART_POSITION', message, '8.6.4');
    } else if (found === undefined) {
      this.refuseUnknown(fault, target, isRestartPosition, '8.6.4');
    } else if (!isRestartPosition(found)) {
      const message = `${fault}, which is not a step, flow or split at the level of the job. Name one that is.`;
      this.findings.warn(target.line, 'JSL_RESTART_POSITION', message, '8.6.4');
    }
  }

  private refuseUnknown(fault: string, target: Value, fits: (node: Node) => boolean, section: string): void {
    if (this.hasDeferredId) return;
    const advice = 'Name the id of a step, flow or split.';
    const suggestion = target.hidden ? ` ${advice}` : this.findings.suggest(target.text, this.ids(fits), advice);
    this.findings.refuse(target.line, 'JSL_UNKNOWN_TARGET', `${fault}, which does not exist.${suggestion}`, section);
  }

  private *ids(fits: (node: Node) => boolean): Iterable<string> {
    for (const [id, node] of this.byId) if (fits(node) && !node.id.hidden) yield id;
  }

  private isInside({ container }: Node, outer: ElementReader): boolean {
    const parent = this.nodes.get(container.element);
    return container.element === outer.element || (parent !== undefined && this.isInside(parent, outer));
  }
}
