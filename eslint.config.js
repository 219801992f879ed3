import js from '@eslint/js';
import globals from 'globals';
import { dirname, join, relative, resolve, sep } from 'node:path';
import tseslint from 'typescript-eslint';

/** What each folder of src/ may import, besides itself and the shared ones. A test keeps docs/architecture.md equal to it. */
export const layers = {
  model: [],
  process: [],
  xml: [],
  jsl: ['xml'],
  schedule: [],
  artifacts: ['xml'],
  builtins: ['artifacts'],
  typed: ['jsl', 'xml', 'artifacts', 'builtins'],
  catalog: ['jsl', 'xml', 'artifacts', 'typed'],
  settings: ['artifacts'],
  database: [],
  repository: ['database'],
  queue: ['database'],
  engine: ['jsl', 'artifacts', 'repository'],
  operator: ['jsl', 'artifacts', 'catalog', 'repository', 'queue'],
  transfers: ['jsl', 'xml', 'artifacts', 'builtins', 'operator', 'repository'],
  preview: ['jsl', 'artifacts', 'builtins', 'engine', 'operator', 'repository'],
  timers: ['xml', 'schedule', 'artifacts', 'catalog', 'operator', 'repository', 'queue'],
  monitoring: ['repository', 'operator'],
  worker: ['jsl', 'artifacts', 'catalog', 'engine', 'operator', 'timers', 'queue', 'repository'],
  server: [],
  cli: ['server'],
  console: [],
  nestjs: ['artifacts', 'typed', 'timers'],
};
export const shared = ['model', 'process'];
/** These may import the public exports too. */
export const frontEnds = ['server', 'cli', 'console', 'nestjs'];

const sourceFolder = join(import.meta.dirname, 'src');

/** Why the file `from` may not import the file `to`, if it may not. Both are lists of names, from src/ down. */
function objection(from, to) {
  const [layer] = from;
  const [target] = to;
  if (!Object.hasOwn(layers, layer) || target === layer) return undefined;
  if (layer === 'builtins') {
    if (to.join('/') === 'artifacts/index.js') return undefined;
    return 'Users cannot import this. Take it from artifacts/index.js or the context, or move it into builtins/.';
  }
  if (target === 'index.js') return frontEnds.includes(layer) ? undefined : 'Imports run one way.';
  return [...shared, ...layers[layer]].includes(target) ? undefined : `${layer}/ may not import ${target}/.`;
}

/** Unlike no-restricted-imports, this resolves each path, and sees `import()` too. */
const layeredImports = {
  create: (context) => ({
    'ImportDeclaration, ExportAllDeclaration, ExportNamedDeclaration, ImportExpression, TSImportType'({ source }) {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const files = [context.filename, resolve(dirname(context.filename), source.value)];
      const message = objection(...files.map((file) => relative(sourceFolder, file).split(sep)));
      if (message) context.report({ node: source, message });
    },
  }),
};

const restrictedSyntax = [
  {
    selector: ":matches(ImportDeclaration[importKind='value'], ImportExpression)[source.value=/^kysely/]",
    message: 'Import only its types, and reach the rest through a Store, so that a job never loads kysely.',
  },
  {
    selector:
      ':matches(ObjectExpression > SpreadElement > ObjectExpression, ArrayExpression > SpreadElement > ArrayExpression)',
    message: 'Write the members out, without spreading a literal.',
  },
  { selector: 'SequenceExpression', message: 'Write one statement for each effect.' },
  {
    selector:
      ":matches(UnaryExpression[operator='void'][argument.type!='CallExpression'][argument.type!='ChainExpression'], ReturnStatement > UnaryExpression[operator='void'])",
    message: 'Keep void for a promise that is not awaited. Write this as statements.',
  },
  {
    selector: "ArrowFunctionExpression > AssignmentExpression[operator!='??=']",
    message: 'Put the assignment in a block.',
  },
  {
    selector:
      ":matches(VariableDeclarator[id.type='ArrayPattern'], AssignmentExpression[left.type='ArrayPattern']) > ArrayExpression:not(:has(> SpreadElement))",
    message: 'Give each variable a statement of its own.',
  },
];

export default tseslint.config(
  { ignores: ['dist', 'out', '.batchwright'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,tsx}', 'jobs/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  { files: ['src/**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**'],
    plugins: { layers: { rules: { imports: layeredImports } } },
    rules: { 'layers/imports': 'error', 'no-restricted-syntax': ['error', ...restrictedSyntax] },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/process/package-path.ts', 'src/cli/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...restrictedSyntax,
        {
          selector: "MetaProperty[meta.name='import']",
          message: 'A CommonJS bundle has no import.meta. Use process/package-path.ts or process/libraries.cjs.',
        },
      ],
    },
  },
  {
    files: Object.keys(layers)
      .filter((layer) => layer !== 'queue')
      .map((layer) => `src/${layer}/**`),
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^graphile-worker', message: 'Only queue/ knows graphile-worker.' }] },
      ],
    },
  },
  {
    files: ['test/**'],
    // Tests are not type-checked, and some of their code runs in a browser.
    languageOptions: { globals: { ...globals.browser, NodeJS: 'readonly', BufferEncoding: 'readonly' } },
    rules: {
      'no-undef': 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector:
            ":matches(IfStatement, ConditionalExpression, LogicalExpression) CallExpression[callee.name='expect']",
          message: 'An assertion behind a condition may never run. Split the test, or skip it by name.',
        },
      ],
    },
  },
);
