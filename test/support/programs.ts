import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];

export function findProgram(name: string): string | undefined {
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Why the tests that need these programs are skipped. In CI they are not, and fail. */
export function skipWithout(...names: string[]): string | false {
  const missing = names.find((name) => !findProgram(name));
  return missing !== undefined && process.env.CI !== 'true' && `${missing} is not installed`;
}

export function requireProgram(name: string): string {
  const path = findProgram(name);
  if (!path) throw new Error(`${name} is not installed. Install it, as .ci/run does.`);
  return path;
}

export async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Starts a server that ends with this process, however that ends. Gives the function that stops it sooner. */
export function startTethered(name: string, args: string[]): () => Promise<void> {
  const script = '"$@" & read -r _; kill -9 $!; wait';
  const shell = spawn('sh', ['-c', script, 'sh', requireProgram(name), ...args], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  const exited = once(shell, 'exit');
  return async () => {
    shell.stdin.end();
    await exited;
  };
}
