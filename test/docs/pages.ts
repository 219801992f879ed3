import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export interface CodeBlock {
  language: string;
  code: string;
  /** The line of the page on which the code begins. */
  line: number;
  /** The last line of prose above it. */
  lead: string;
}

export interface Page {
  /** From the repository's root. */
  path: string;
  /** The page without its code blocks. */
  prose: string;
  blocks: CodeBlock[];
}

const fence = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;

export function readPage(path: string): Page {
  const text = readFileSync(join(root, path), 'utf8').replaceAll('\r\n', '\n');
  const blocks = [...text.matchAll(fence)].map(({ 2: language = '', 3: code = '', index }) => {
    const above = text.slice(0, index);
    return { language, code, line: above.split('\n').length + 1, lead: above.trimEnd().split('\n').at(-1) ?? '' };
  });
  return { path, prose: text.replace(fence, ''), blocks };
}

/** Every page of the manual. */
export function readPages(): Page[] {
  const docs = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.md'),
  );
  return ['README.md', 'CONTRIBUTING.md', ...docs.map((name) => `docs/${name}`)].map(readPage);
}

/** The text of every file under src/, by its path from there. */
export function readSources(): Map<string, string> {
  const files = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' });
  const sources = files.filter((file) => /\.tsx?$/.test(file));
  return new Map(sources.map((file) => [file, readFileSync(join(root, 'src', file), 'utf8')]));
}
