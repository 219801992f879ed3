import { createRequire, syncBuiltinESMExports } from 'node:module';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { ownFile } from './package-path.js';

type Call = (this: unknown, ...args: unknown[]) => unknown;

const marker = 'batchwright.stdoutDiverted';

/**
 * Sends to standard error what any code would write to standard output, so that a command's result stands alone there.
 * Node cannot re-point a file descriptor, so each way to reach it is wrapped: the stream, `fs`, and child processes.
 */
export function divertStdout(): void {
  const require = createRequire(ownFile);
  const fs = require('node:fs') as object;
  const children = require('node:child_process') as typeof import('node:child_process');
  process.stdout.write = (...args: unknown[]) => {
    (process.stderr.write as Call)(...args);
    // A stream that is piped here would wait for a `drain` that only standard error emits.
    return true;
  };
  for (const name of ['write', 'writeSync', 'writev', 'writevSync', 'writeFile', 'writeFileSync', 'appendFileSync']) {
    changeArguments(fs, name, ([target, ...rest]) => [target === 1 || target === '/dev/stdout' ? 2 : target, ...rest]);
  }
  changeArguments(children.ChildProcess.prototype, 'spawn', withoutStdout);
  for (const name of ['spawnSync', 'execSync', 'execFileSync']) changeArguments(children, name, withoutStdout);
  syncBuiltinESMExports();
  setEnvironmentData(marker, true);
}

export function isStdoutDiverted(): boolean {
  return getEnvironmentData(marker) === true;
}

/** A thread has modules of its own, so it must repeat what its process did. */
export function inheritStdoutDiversion(): void {
  if (isStdoutDiverted()) divertStdout();
}

function changeArguments(owner: object, name: string, change: (args: unknown[]) => unknown[]): void {
  const methods = owner as Record<string, Call>;
  const original = methods[name] as Call;
  // A proxy keeps the properties by which `util.promisify` knows the function.
  methods[name] = new Proxy(original, { apply: (call, self, args: unknown[]) => call.apply(self, change(args)) });
}

function withoutStdout(args: unknown[]): unknown[] {
  return args.map((argument) => {
    const given = (argument as { stdio?: unknown } | null | undefined)?.stdio;
    const stdio: unknown = given === 'inherit' ? [0, 1, 2] : given;
    if (!Array.isArray(stdio)) return argument;
    const isStdout = (target: unknown, fd: number): boolean =>
      target === 1 || target === process.stdout || (target === 'inherit' && fd === 1);
    return { ...(argument as object), stdio: stdio.map((target: unknown, fd) => (isStdout(target, fd) ? 2 : target)) };
  });
}
