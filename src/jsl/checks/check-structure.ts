import type { XmlElement } from '../../xml/read-xml.js';
import { type Findings, quote } from '../findings.js';
import { type ChildRule, type ElementRule, jobGrammar, jslNamespaces } from './job-grammar.js';

/** Checks a document's elements and attributes against the grammar. Values are judged when the job is built. */
export function checkStructure(root: XmlElement, findings: Findings): void {
  if (root.name !== 'job') {
    const message = `the root element is <${root.name}>, but that of a job file is <job id="…">. Rename it, or move the file out of the jobs folder.`;
    return findings.refuse(root.line, 'JSL_NOT_A_JOB', message, '8.1');
  }
  const { version } = root.attributes;
  if (version !== undefined && !/^\s*(1\.0|2\.\d)\s*$/.test(version)) {
    findings.warn(root.line, 'JSL_VERSION', `version ${quote(version)} is not known. Write version="2.0".`, '13');
  }
  checkElement(root, undefined, findings);
}

function checkElement(element: XmlElement, parent: XmlElement | undefined, findings: Findings): void {
  const rule = jobGrammar.get(element.name);
  if (rule === undefined) return;
  if (element.namespace !== parent?.namespace) checkNamespace(element, findings);
  checkAttributes(element, rule, findings);
  checkText(element, rule, findings);
  checkPlaces(element, rule, findings);
  for (const place of rule.children ?? []) checkCount(element, place, rule, findings);
  for (const child of element.children) checkElement(child, element, findings);
}

function checkNamespace({ name, namespace, line }: XmlElement, findings: Findings): void {
  if (namespace === undefined || jslNamespaces.includes(namespace)) return;
  const advice = findings.suggest(namespace, jslNamespaces, `Write xmlns="${jslNamespaces[0]}".`);
  const message = `<${name}> is in the namespace ${quote(namespace)}, which is not that of job XML.${advice}`;
  findings.refuse(line, 'JSL_NAMESPACE', message, '13');
}

function checkAttributes({ name, attributes, line }: XmlElement, rule: ElementRule, findings: Findings): void {
  const { required = [], optional = [], section } = rule;
  const known = [...required, ...optional];
  for (const attribute of Object.keys(attributes)) {
    // An attribute with a prefix belongs to another tool, such as an editor.
    if (known.includes(attribute) || attribute.includes(':')) continue;
    const advice = findings.suggest(attribute, known, `It takes ${known.join(', ') || 'none'}.`);
    findings.refuse(line, 'JSL_UNKNOWN_ATTRIBUTE', `<${name}> has no attribute ${quote(attribute)}.${advice}`, section);
  }
  for (const attribute of required) {
    if (attributes[attribute] !== undefined) continue;
    const message = `<${name}> lacks the required attribute "${attribute}". Add ${attribute}="…".`;
    findings.refuse(line, 'JSL_MISSING_ATTRIBUTE', message, section);
  }
}

function checkText({ name, text, line }: XmlElement, { section }: ElementRule, findings: Findings): void {
  if (text.trim() === '') return;
  const advice = name === 'property' ? 'Put it in value="…".' : 'Remove it, or make it a <!-- comment -->.';
  findings.warn(line, 'JSL_STRAY_TEXT', `the text inside <${name}> is ignored. ${advice}`, section);
}

function checkPlaces(element: XmlElement, { children = [], section }: ElementRule, findings: Findings): void {
  let latest = { place: -1, name: '' };
  for (const child of element.children) {
    const place = children.findIndex(({ names }) => names.includes(child.name));
    if (place < 0) {
      const allowed = children.flatMap(({ names }) => names);
      findings.refuse(
        child.line,
        'JSL_UNKNOWN_ELEMENT',
        misplaced(child.name, element.name, allowed, findings),
        section,
      );
    } else if (place < latest.place) {
      const message = `<${child.name}> stands after <${latest.name}>, which other runtimes refuse. Move it up.`;
      findings.warn(child.line, 'JSL_ELEMENT_ORDER', message, '13');
    } else {
      latest = { place, name: child.name };
    }
  }
}

function misplaced(name: string, parent: string, allowed: readonly string[], findings: Findings): string {
  const homes = [...jobGrammar].filter(([, { children }]) => children?.some(({ names }) => names.includes(name)));
  if (homes.length > 0) {
    const places = homes.map(([home]) => home);
    return `<${name}> is not allowed in <${parent}>. Move it into ${tags(places, ' or ')}.`;
  }
  const advice = findings.suggest(name, allowed, `It may hold ${tags(allowed, ', ') || 'no elements'}.`);
  return `<${parent}> holds the unknown element <${name}>.${advice}`;
}

function checkCount(element: XmlElement, place: ChildRule, { section }: ElementRule, findings: Findings): void {
  if (place.count === 'any') return;
  const [first, ...surplus] = element.children.filter(({ name }) => place.names.includes(name));
  const wanted = tags(place.names, ' or ');
  if (first === undefined && place.count === 'one') {
    const message = `<${element.name}> must have a ${wanted}. Add <${place.names[0]} ref="…"/>.`;
    findings.refuse(element.line, 'JSL_MISSING_ELEMENT', message, section);
  }
  for (const { name, line } of surplus) {
    const message = `<${element.name}> may have only one ${wanted}, and has a <${first?.name}> on line ${first?.line}. Remove that or this <${name}>.`;
    findings.refuse(line, 'JSL_REPEATED_ELEMENT', message, section);
  }
}

function tags(names: readonly string[], separator: string): string {
  return names.map((name) => `<${name}>`).join(separator);
}
