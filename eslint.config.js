import js from '@eslint/js';
import globals from 'globals';
import { dirname, join, resolve, sep } from 'node:path';
import tseslint from 'typescript-eslint';

/** What each folder of src/ may import, besides itself and the shared ones. docs/architecture.md explains the layers. */
const layers = {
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
  timers: ['xml', 'schedule', 'artifacts', 'catalog', 'operator', 'repository', 'queue'],
  monitoring: ['repository', 'operator'],
  worker: ['jsl', 'artifacts', 'catalog', 'engine', 'operator', 'timers', 'queue', 'repository'],
  server: [],
  cli: ['server'],
  console: [],
  nestjs: ['artifacts', 'timers'],
};
const shared = ['model', 'process'];
const frontEnds = ['server', 'cli', 'console', 'nestjs'];

const layerRules = Object.entries(layers).map(([layer, allowed]) => {
  const folders = [...Object.keys(layers), 'runtime', 'testing'].filter(
    (other) => other !== layer && !shared.includes(other) && !allowed.includes(other),
  );
  const patterns = [
    { regex: `^(\\.\\./)+(${folders.join('|')})[/.]`, message: `${layer}/ may not import this layer.` },
  ];
  if (!frontEnds.includes(layer)) patterns.push({ regex: '^(\\.\\./)+index\\.js$', message: 'Imports run one way.' });
  if (layer !== 'queue') patterns.push({ regex: '^graphile-worker', message: 'Only queue/ knows graphile-worker.' });
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

const builtinsFolder = join(import.meta.dirname, 'src', 'builtins', sep);
const artifactsEntry = join(import.meta.dirname, 'src', 'artifacts', 'index.js');

/** Unlike no-restricted-imports, this resolves each path, and sees `import()` too. */
const publicImports = {
  meta: {
    messages: {
      private:
        'Users cannot import "{{path}}". Take it from artifacts/index.js or the context, or move it into builtins/.',
    },
  },
  create: (context) => ({
    'ImportDeclaration, ExportAllDeclaration, ExportNamedDeclaration, ImportExpression, TSImportType'({ source }) {
      const path = source?.value;
      if (!path?.startsWith('.')) return;
      const target = resolve(dirname(context.filename), path);
      if (target === artifactsEntry || target.startsWith(builtinsFolder)) return;
      context.report({ node: source, messageId: 'private', data: { path } });
    },
  }),
};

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
    files: ['src/**/*.ts'],
    ignores: ['src/process/package-path.ts', 'src/cli/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: "MetaProperty[meta.name='import']",
          message: 'A CommonJS bundle has no import.meta. Use process/package-path.ts or process/libraries.cjs.',
        },
      ],
    },
  },
  layerRules,
  {
    files: ['test/**'],
    rules: {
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
  {
    files: ['src/builtins/**'],
    plugins: { builtins: { rules: { 'public-imports': publicImports } } },
    rules: { 'builtins/public-imports': 'error' },
  },
);
