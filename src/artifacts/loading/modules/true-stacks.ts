import { SourceMap, type SourceMapPayload, type SourceMapping } from 'node:module';

type StackFormatter = (error: Error, frames: NodeJS.CallSite[]) => unknown;

interface Script {
  readonly file: string;
  /** Parsed when a stack first needs it. */
  map: string | SourceMap;
}

/** An execution can outlive several edits of its code, and still needs the map of the version that it runs. */
const versionsKept = 8;
const scripts = new Map<string, Script>();
let scriptCount = 0;
let installed: StackFormatter | undefined;

/** The name to run a compiled module under, so that stack traces show the lines and columns of its source. */
export function registerScript(file: string, sourceMap: string): string {
  const versions = [...scripts].filter(([, script]) => script.file === file);
  for (const [id] of versions.slice(0, 1 - versionsKept)) scripts.delete(id);
  const id = String(++scriptCount);
  scripts.set(id, { file, map: sourceMap });
  installFormatter();
  return `${file}?compiled=${id}`;
}

// Node's own source map support would apply to the whole process. This leaves every other frame as it was.
function installFormatter(): void {
  const host = Error as { prepareStackTrace?: StackFormatter };
  if (installed && host.prepareStackTrace === installed) return;
  const format = host.prepareStackTrace ?? plainStack;
  installed = (error, frames) => {
    const stack = format(error, frames);
    return typeof stack === 'string' ? stack.replace(/\?compiled=(\d+):(\d+):(\d+)/g, truePosition) : stack;
  };
  host.prepareStackTrace = installed;
}

function plainStack(error: Error, frames: NodeJS.CallSite[]): string {
  // eslint-disable-next-line @typescript-eslint/no-base-to-string -- a CallSite prints itself as a frame
  return [Error.prototype.toString.call(error), ...frames].join('\n    at ');
}

function truePosition(compiled: string, id: string, line: string, column: string): string {
  const script = scripts.get(id);
  if (!script) return compiled;
  if (typeof script.map === 'string') script.map = new SourceMap(JSON.parse(script.map) as SourceMapPayload);
  const entry: Partial<SourceMapping> = script.map.findEntry(Number(line) - 1, Number(column) - 1);
  return entry.originalLine === undefined ? '' : `:${entry.originalLine + 1}:${(entry.originalColumn ?? 0) + 1}`;
}
