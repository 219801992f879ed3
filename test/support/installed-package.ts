import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { packagePath } from '../../src/process/package-path.js';

const run = promisify(execFile);

/** Runs the TypeScript compiler in a folder, and gives its complaints. */
export function tsc(cwd: string, ...args: string[]): Promise<string> {
  return run(process.execPath, [packagePath('node_modules/typescript/bin/tsc'), ...args], { cwd }).then(
    ({ stdout }) => stdout,
    (error) => error.stdout || error.message,
  );
}

/**
 * Packs the checkout, with its types, and unpacks the tarball into a folder's node_modules. Its dependencies, and the
 * packages in `others`, are links to the checkout's, so no registry is needed.
 */
export async function installTarball(folder: string, others: string[]): Promise<void> {
  // Other tests use the checkout's dist/, so the types are built in a copy.
  const cwd = mkdtempSync(join(tmpdir(), 'bw-pack-'));
  const installed = join(folder, 'node_modules/batchwright');
  try {
    for (const part of ['bin', 'dist', 'migrations', 'package.json']) {
      cpSync(packagePath(part), join(cwd, part), { recursive: true });
    }
    const complaints = await tsc(cwd, '-p', packagePath('tsconfig.build.json'), '--outDir', 'dist/types', '--noCheck');
    if (complaints) throw new Error(complaints);
    await run(process.execPath, [packagePath('scripts/prune-types.js')], { cwd });
    const { stdout } = await run('npm', ['pack', '--silent', '--offline', '--ignore-scripts'], { cwd });
    mkdirSync(installed, { recursive: true });
    await run('tar', ['-xzf', stdout.trim(), '--strip-components=1', '-C', installed], { cwd });
  } finally {
    rmSync(cwd, { recursive: true });
  }
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
  const optional = Object.keys(optionalDependencies).filter((name) => existsSync(packagePath(`node_modules/${name}`)));
  linkPackages(folder, [...Object.keys(dependencies), ...optional, ...others]);
}

export function linkPackages(folder: string, names: string[]): void {
  for (const name of names) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(packagePath(`node_modules/${name}`), link);
  }
}
