// tsc writes declarations for every module. The package keeps only those that its entry points lead to.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.values(exports).flatMap(({ types }) => types ?? []);
const program = ts.createProgram(entries, { module: ts.ModuleKind.NodeNext, types: [], noLib: true });
const needed = new Set(program.getSourceFiles().map(({ fileName }) => resolve(fileName)));

for (const name of readdirSync('dist/types', { recursive: true })) {
  const file = resolve('dist/types', name);
  if (file.endsWith('.d.ts') && !needed.has(file)) rmSync(file);
}

// Node can require this package, but under "module": "node16" TypeScript would refuse to. One copy of the types serves both.
for (const entry of entries) {
  const text = `// @ts-ignore: Node 20.19 and later can require an ES module.\nexport * from './index.js';\n`;
  writeFileSync(entry.replace(/\.d\.ts$/, '.d.cts'), text);
}
