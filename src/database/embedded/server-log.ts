import * as fs from 'node:fs';
import { ifPresent, type StateFolder } from './state-folder.js';

const MAX_LOG_BYTES = 5 * 1024 * 1024;

/** The length of the server's log. */
export function logSize(folder: StateFolder): number {
  return ifPresent(() => fs.statSync(folder.log).size) ?? 0;
}

/** What the server has logged since its log had the given length. */
export function logSince(folder: StateFolder, size: number): string {
  return fs.readFileSync(folder.log).subarray(size).toString().trim();
}

/** Moves a long log to postgres.log.1. It copies and truncates, because the server keeps the file open. */
export function rotateLog(folder: StateFolder): void {
  if (logSize(folder) <= MAX_LOG_BYTES) return;
  fs.copyFileSync(folder.log, `${folder.log}.1`);
  folder.handOver(`${folder.log}.1`);
  fs.truncateSync(folder.log);
}
