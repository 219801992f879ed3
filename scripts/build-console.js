import { build } from 'esbuild';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';

const outdir = 'dist/console';

/** dagre is published with graphlib already inside it, where esbuild cannot see it. */
const prebundled = ['@dagrejs/graphlib'];

/** Bundles the console with its libraries, so that it needs nothing from outside, and ships their licences. */
export async function buildConsole() {
  const { metafile } = await build({
    entryPoints: { console: 'src/console/main.tsx', styles: 'src/console/styles/console.css' },
    outdir,
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox126', 'safari17.5'],
    legalComments: 'none',
    banner: { js: '/*! The licences of the libraries in this file are in licences.txt. */' },
    metafile: true,
    logLevel: 'warning',
  });
  for (const file of ['index.html', 'icon.svg']) copyFileSync(`src/console/${file}`, `${outdir}/${file}`);
  writeFileSync(`${outdir}/licences.txt`, licencesOf(Object.keys(metafile.inputs)));
}

function licencesOf(inputs) {
  const bundled = inputs.flatMap((path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []);
  return [...new Set([...bundled, ...prebundled])]
    .sort()
    .map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8').trim()}\n`)
    .join('\n\n');
}
