import { spawn, spawnSync, type StdioOptions } from 'node:child_process';
import type { Problem } from '../model/errors/errors.js';
import { nodeFlags } from '../process/node-flags.js';
import { isBundled, packagePath } from '../process/package-path.js';
import type { Translation } from '../typed/compile/compile-job.js';

/** How long a job module may take to load, in milliseconds. */
export const loadLimit = 15_000;
/** The descriptor on which the child answers, since the module may print what it likes. */
export const reportDescriptor = 3;

export interface ModuleRequest {
  readonly path: string;
  readonly name: string;
  readonly file: string;
  readonly projectDir: string;
}

/** What a child process found in a job module: its job, or why there is none. */
export type ModuleReport = {
  /** The files that were read for it, each as it was then. */
  readonly stamps: Readonly<Record<string, string | null>>;
} & ({ readonly translation: Translation } | { readonly failure: Problem });

const stdio: StdioOptions = ['ignore', 'ignore', 'ignore', 'pipe'];
const options = { stdio, timeout: loadLimit, killSignal: 'SIGKILL', windowsHide: true } as const;

/** Loads a job module in a process of its own, where it can block, crash or leave a server open at no cost to others. */
export function reportOn(request: ModuleRequest): Promise<ModuleReport> {
  if (isBundled) return Promise.resolve(refusedInBundle(request));
  return new Promise((resolve) => {
    const child = spawn(process.execPath, argumentsFor(request), options);
    const chunks: Buffer[] = [];
    child.stdio[reportDescriptor]?.on('data', (chunk: Buffer) => chunks.push(chunk));
    child.on('error', (error) => resolve(failed(request, 'MODULE_FAILED', `it could not be loaded: ${error.message}`)));
    child.on('close', (code, signal) => resolve(parsed(request, Buffer.concat(chunks), child.killed, code ?? signal)));
  });
}

/** `reportOn` for a caller that cannot wait. */
export function reportOnSync(request: ModuleRequest): ModuleReport {
  if (isBundled) return refusedInBundle(request);
  const began = performance.now();
  const child = spawnSync(process.execPath, argumentsFor(request), { ...options, maxBuffer: Infinity });
  const isLate = performance.now() - began >= loadLimit;
  return parsed(request, child.output?.[reportDescriptor], isLate, child.status ?? child.signal);
}

function argumentsFor(request: ModuleRequest): string[] {
  const flags = nodeFlags().filter((flag) => !/^--(inspect|watch|test)/.test(flag));
  return [...flags, packagePath('dist/job-inspector.js'), JSON.stringify(request)];
}

function parsed(
  request: ModuleRequest,
  output: Buffer | null | undefined,
  isLate: boolean,
  end: unknown,
): ModuleReport {
  const text = output?.toString() ?? '';
  if (text.endsWith('\n')) return JSON.parse(text) as ModuleReport;
  const remedy = 'Its top level should only define the job: move other work into a step.';
  return isLate
    ? failed(request, 'MODULE_TIMEOUT', `this module did not load within ${loadLimit / 1000} seconds. ${remedy}`)
    : failed(request, 'MODULE_FAILED', `loading this module ended the process, with ${String(end)}. ${remedy}`);
}

function refusedInBundle(request: ModuleRequest): ModuleReport {
  return failed(
    request,
    'NOT_IN_BUNDLE',
    'a bundle cannot load a job module. Import the job, and pass it in the jobs option.',
  );
}

function failed({ file }: ModuleRequest, code: string, message: string): ModuleReport {
  return { stamps: {}, failure: { file, code, message } };
}
