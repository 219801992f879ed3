import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { hasProcessGroups } from './process-tree.js';

// Each reads a group's id, and kills that group if its input then closes without a second line.
const shellScript = 'read -r group && { read -r line || kill -s KILL -- "-$group"; }';
const nodeScript = `const [group, line] = require('fs').readFileSync(0, 'utf8').split('\\n');
if (group && !line) process.kill(-group, 'SIGKILL');`;

/**
 * Ties a program's life to this process's. After SIGKILL no code of ours runs, but the system closes our pipes, so a
 * small process waits for that. Windows needs none, as it ends a child with its parent.
 */
export class CommandTether {
  readonly #guard: ChildProcess | undefined;
  #isAttached = false;

  constructor(onError: (error: Error) => void) {
    if (!hasProcessGroups) return;
    const hasShell = existsSync('/bin/sh');
    const args = hasShell ? ['-c', shellScript] : ['-e', nodeScript];
    // Detached, so that it outlives a signal to this process's whole group.
    this.#guard = spawn(hasShell ? '/bin/sh' : process.execPath, args, {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      env: {},
    }).on('error', onError);
    this.#guard.stdin?.on('error', onError);
  }

  /** `pid` leads a process group. */
  attach(pid: number): void {
    this.#isAttached = true;
    this.#guard?.stdin?.write(`${pid}\n`);
  }

  /** Leaves alone whatever is left of the group, such as a daemon that the program has started. */
  release(): void {
    this.#guard?.stdin?.end(this.#isAttached ? 'released\n' : '');
  }
}
