import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { readPages, root } from './pages.js';

test('every TypeScript example compiles by itself', { timeout: 180_000 }, () => {
  const examples = new Map(
    readPages().flatMap(({ path, blocks }) =>
      blocks
        .filter(({ language }) => language === 'ts' || language === 'typescript')
        .map(({ line, code }) => [join(root, `${path}.${line}.ts`), { path, line, code }] as const),
    ),
  );
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root);
  const settings = {
    ...options,
    pathsBasePath: root,
    noEmit: true,
    experimentalDecorators: true,
    moduleDetection: ts.ModuleDetectionKind.Force,
  };
  const host = ts.createCompilerHost(settings);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  host.readFile = (file) => examples.get(file)?.code ?? ts.sys.readFile(file);
  const program = ts.createProgram([...examples.keys()], settings, host);

  const faults = [...examples].flatMap(([name, { path, line }]) => {
    const file = program.getSourceFile(name);
    if (!file) return [`${path}:${line}: the example was not read`];
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((fault) => {
      const at = line + file.getLineAndCharacterOfPosition(fault.start ?? 0).line;
      return `${path}:${at}: ${ts.flattenDiagnosticMessageText(fault.messageText, ' ')}`;
    });
  });

  expect(examples.size).toBeGreaterThan(10);
  expect(faults).toEqual([]);
});
