import { spawnSync } from 'node:child_process';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from '../model/errors/errors.js';

let space: string | undefined;

/** Names the processes whose pids this one can see. Containers differ in it, and so do clones of one virtual machine. */
export function pidSpace(): string {
  space ??= readPidSpace();
  return space;
}

function readPidSpace(): string {
  try {
    const bootId = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return `${hostname()} ${bootId} ${readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return `${process.platform} ${hostname()}`;
  }
}

/** Whether a process of this pid space is certainly gone. */
export function isDead(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // A process that was killed keeps its pid until its parent collects it.
    return process.platform === 'linux' && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Whether a signal such as SIGSTOP holds a process. Only Linux can tell. */
export function isSuspended(pid: number): boolean | undefined {
  try {
    return /\) [Tt] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return undefined;
  }
}

/** Kills the leader of a process group, with all that it has started and that has stayed in the group. */
export function killProcessGroup(pid: number): void {
  try {
    if (process.platform !== 'win32') process.kill(-pid, 'SIGKILL');
    else spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore', windowsHide: true });
  } catch (error) {
    // macOS answers EPERM for a group of which only zombies are left.
    if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
  }
}
