import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { type Page, readPage, readPages, root } from './pages.js';

const pages = readPages();

/** As GitHub makes them. */
function anchorsOf({ prose }: Page): string[] {
  return [...prose.matchAll(/^#+ (.+)$/gm)].map(([, heading = '']) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function relativeLinksOf({ path, prose }: Page): { file: string; anchor: string | undefined }[] {
  const targets = [...prose.matchAll(/\]\(([^)\s]+)\)/g)].map(([, target = '']) => target);
  return targets
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => {
      const [file, anchor] = target.split('#');
      return { file: file ? posix.join(posix.dirname(path), file) : path, anchor };
    });
}

test('every relative link leads to a file, and to a heading in it', () => {
  const anchors = new Map(pages.map((page) => [page.path, anchorsOf(page)]));
  const broken = pages.flatMap((page) =>
    relativeLinksOf(page)
      .filter(({ file, anchor }) => !existsSync(join(root, file)) || (anchor && !anchors.get(file)?.includes(anchor)))
      .map(({ file, anchor }) => `${page.path} links to ${file}#${anchor ?? ''}`),
  );

  expect(broken).toEqual([]);
});

test('the list of pages links to every page', () => {
  const linked = relativeLinksOf(readPage('docs/README.md')).map(({ file }) => file);
  const others = pages.map(({ path }) => path).filter((path) => !path.endsWith('README.md'));

  expect(others.filter((path) => !linked.includes(path))).toEqual([]);
});
