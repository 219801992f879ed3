import type { XmlElement } from './read-xml.js';

/** The text of an element. Each stands on its own `line`, unless one before it has a later line. */
export function writeXml(root: XmlElement): string {
  let xml = '';
  let currentLine = 1;
  const write = ({ name, attributes, children, line }: XmlElement): void => {
    const written = Object.entries(attributes).map(([attribute, value]) => ` ${attribute}="${escapeAttribute(value)}"`);
    xml += `${'\n'.repeat(Math.max(0, line - currentLine))}<${name}${written.join('')}>`;
    currentLine = Math.max(currentLine, line);
    children.forEach(write);
    xml += `</${name}>`;
  };
  write(root);
  return xml;
}

export function escapeAttribute(value: string): string {
  return value.replace(/[&<"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}
