/** The closing part of a command's help. Each example is the words after `batchwright`. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  batchwright ${line}`).join('\n')}`;
}
