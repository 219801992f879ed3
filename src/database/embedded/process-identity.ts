import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { codeOf } from '../../model/errors/errors.js';

let bootId: string | undefined;
let own: string | undefined;

/**
 * Names a living process as `<pid>-<start>`, or gives undefined when there is none. Pids are reused, above all after
 * a reboot or in a container; a pid with its start time is not.
 */
export function identityOf(pid: number): string | undefined {
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  const start = process.platform === 'linux' ? startFromProc(pid) : startElsewhere(pid);
  return start === undefined ? undefined : `${pid}-${start}`;
}

/** The identity of this process. */
export function ownIdentity(): string {
  return (own ??= identityOf(process.pid) ?? `${process.pid}-0`);
}

/** The pid within an identity. */
export function pidOf(identity: string): number {
  return Number.parseInt(identity, 10);
}

/** Whether the process still runs. Anything after a dot is ignored, so that one process can hold several names. */
export function isAlive(name: string): boolean {
  const [identity = ''] = name.split('.');
  return identity === ownIdentity() || identityOf(pidOf(identity)) === identity;
}

/** Sends a signal to the process, unless it has ended. */
export function signalProcess(identity: string, signal: NodeJS.Signals): void {
  try {
    if (isAlive(identity)) process.kill(pidOf(identity), signal);
  } catch (error) {
    if (codeOf(error) !== 'ESRCH') throw error;
  }
}

function startFromProc(pid: number): string | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  } catch (error) {
    if (['ENOENT', 'ESRCH', 'EACCES', 'EPERM'].includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  // A container without an init process never reaps its zombies.
  if (fields[0] === 'Z' || fields[0] === 'X') return undefined;
  bootId ??= readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8);
  return `${fields[19]}-${bootId}`;
}

function startElsewhere(pid: number): string | undefined {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return undefined;
  }
  if (process.platform === 'win32') return '0';
  const ps = spawnSync('/bin/ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8', env: { TZ: 'UTC' } });
  if (ps.error) throw ps.error;
  return ps.stdout.replace(/\W/g, '') || undefined;
}
