import type { XmlElement } from '../../xml/read-xml.js';
import { type Findings, quote } from '../findings.js';
import { allPartsOf, maxFallbackDepth, operators, parseTemplate } from '../substitution/template.js';

const brokenSubstitution = /#\{|#\s?(job|system|partition)\w{1,20}\[|\$\{(job|system|partition)\w{1,20}\[/;

/** Checks the syntax of every substitution in and below an element. */
export function checkSubstitutions(element: XmlElement, findings: Findings): void {
  for (const [attribute, written] of Object.entries(element.attributes)) {
    if (/[#$]/.test(written)) checkValue(written, `"${attribute}" of <${element.name}>`, element.line, findings);
  }
  for (const child of element.children) checkSubstitutions(child, findings);
}

function checkValue(written: string, where: string, line: number, findings: Findings): void {
  const template = parseTemplate(written);
  if (template === undefined) {
    const message = `the defaults in ${where} nest more than ${maxFallbackDepth} deep. End each default with ";".`;
    return findings.refuse(line, 'JSL_SUBSTITUTION', message);
  }
  for (const part of allPartsOf(template)) {
    if (typeof part === 'string') {
      if (!brokenSubstitution.test(part)) continue;
      const message = `${where} holds text that resembles a substitution, and is kept as it stands. A substitution is written #{jobParameters['name']}.`;
      findings.warn(line, 'JSL_SUBSTITUTION', message, '8.8');
    } else if (!operators.includes(part.operator)) {
      const choices = `Use one of ${operators.join(', ')}; systemProperties reads the environment.`;
      const advice = findings.suggest(part.operator, operators, choices);
      const message = `${where} uses the unknown operator ${quote(part.operator)}.${advice}`;
      findings.refuse(line, 'JSL_SUBSTITUTION', message, '8.8.1');
    } else if (part.fallback?.closed === false) {
      const message = `a default in ${where} lacks its ";", so it runs to the end of the value. Write #{…}?:value;`;
      findings.warn(line, 'JSL_SUBSTITUTION', message, '8.8');
    }
  }
}
