/** What a module seems to export, judged from its text alone, so that modules which cannot hold a ref are never run. */
export interface ExportedNames {
  readonly names: ReadonlySet<string>;
  /** It has an `export * from`, so it may export anything. */
  readonly reexportsAll: boolean;
}

const name = String.raw`[\p{ID_Start}_$][\p{ID_Continue}$]*`;
const decorator = String.raw`@[\w$.]+(?:\([^\n]{0,200}?\))?\s+`;
const declarations = new RegExp(
  String.raw`\bexport\s+(?:default\s+)?(?:${decorator}){0,8}(?:(?:class|const|let|var|function)\s+)?(${name})`,
  'gu',
);
const assignments = new RegExp(
  String.raw`\bexports(?:\.|\[['"]|,\s*['"]|\s*=\s*(?:class\s+|function\s+)?)(${name})`,
  'gu',
);
const lists = /\bexport\s*\{([^{}]*)\}/g;
const listed = new RegExp(String.raw`(?<![\p{ID_Continue}$])(${name})\s*(?:,|$|as\s+default\b)`, 'gu');
const objectKeys = new RegExp(String.raw`[{,]\s*['"]?(${name})['"]?\s*(?=[,:}])`, 'gu');
const commentLines = /^[ \t]*(?:\/\/.*|\/\*[^]*?(?:\*\/|$(?![^])))/gm;

export function exportedNames(source: string): ExportedNames {
  const code = source.replace(commentLines, '');
  const objectStart = code.search(/\bmodule\.exports\s*=\s*\{/);
  const names = [
    ...captures(code, declarations),
    ...captures(code, assignments),
    ...captures(code, lists).flatMap((list) => captures(list, listed)),
    ...(objectStart < 0 ? [] : captures(code.slice(objectStart), objectKeys)),
  ];
  return { names: new Set(names.filter((found) => !keywords.has(found))), reexportsAll: /\bexport\s*\*/.test(code) };
}

const keywords = new Set([
  'default',
  'class',
  'extends',
  'implements',
  'interface',
  'type',
  'enum',
  'async',
  'abstract',
]);

function captures(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].map((match) => match[1] ?? '');
}
