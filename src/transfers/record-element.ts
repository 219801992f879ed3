import { SaxesParser } from 'saxes';
import { InputFile } from '../builtins/files/input/input-file.js';
import { parseEncoding } from '../builtins/files/encodings.js';
import type { Files } from '../builtins/files/storage/files.js';
import { InvalidInputError } from '../model/errors/errors.js';

/** All the elements that have one path from the root. */
interface Elements {
  readonly children: Map<string, Elements>;
  count: number;
  /** Whether any has attributes or children, as a record must. */
  hasFields: boolean;
}

/** The `element` for xmlReader: the outermost one that repeats and has fields, as far as the top of the file shows. */
export async function findRecordElement(path: string, encoding: string | undefined, files: Files): Promise<string> {
  const file = await InputFile.open(path, encoding && parseEncoding(encoding, (problem) => new Error(problem)), files);
  await file.close();
  const [root] = outlineOf(file.head.toString('utf8', file.textStart)).children;
  if (!root) throw undecided(path, []);
  let [parent, elements] = root;
  for (;;) {
    const candidates = [...elements.children].filter(([, { hasFields }]) => hasFields);
    const repeated = candidates.filter(([, { count }]) => count > 1);
    const choices =
      repeated.length > 0 ? repeated : candidates.filter(([, each]) => candidates.length === 1 || holdsList(each));
    const [choice, rival] = choices;
    if (!choice || rival) throw undecided(path, rival ? choices : candidates);
    const [name, chosen] = choice;
    // One element is a wrapper if it holds nothing but a list, and may be a record with a list if it holds more.
    const isWrapper = chosen.count === 1 && [...chosen.children.values()].every(({ hasFields }) => hasFields);
    if (chosen.count > 1 || chosen.children.size === 0 || (!isWrapper && !holdsList(chosen)))
      return `${parent}/${name}`;
    if (!isWrapper)
      throw undecided(path, [[name, chosen], ...[...chosen.children].filter(([, each]) => each.hasFields)]);
    parent = name;
    elements = chosen;
  }
}

function holdsList({ children }: Elements): boolean {
  return [...children.values()].some((child) => child.hasFields && (child.count > 1 || holdsList(child)));
}

function outlineOf(text: string): Elements {
  const top: Elements = { children: new Map(), count: 1, hasFields: true };
  const open = [top];
  const parser = new SaxesParser();
  // The text may end anywhere, and xmlReader reports what is wrong with the document.
  parser.on('error', () => undefined);
  parser.on('opentag', ({ name, attributes }) => {
    const parent = open.at(-1)!;
    const local = name.slice(name.indexOf(':') + 1);
    const elements = parent.children.get(local) ?? { children: new Map(), count: 0, hasFields: false };
    parent.children.set(local, elements);
    parent.hasFields = true;
    elements.count++;
    elements.hasFields ||= Object.keys(attributes).some((key) => !/^xmlns\b|:nil$/.test(key));
    open.push(elements);
  });
  parser.on('closetag', () => {
    if (open.length > 1) open.pop();
  });
  parser.write(text);
  return top;
}

function undecided(path: string, candidates: readonly (readonly [string, Elements])[]): Error {
  const names = candidates.map(([name]) => name);
  const choices = names.length > 0 ? ` They may be ${names.join(' or ')}.` : '';
  const message = `${path} does not show which elements are its records.${choices} Name them, as in --reader element=${names[0] ?? 'order'}.`;
  return new InvalidInputError('AMBIGUOUS_ELEMENT', message);
}
