import { spawn } from 'node:child_process';

/** It counts presses until its input closes. A third press ends its `sleep` early. */
const script = `
presses=0
force() {
  trap : INT
  sleep 5 2>/dev/null
  echo 'error: The job blocks the process, so it is killed. "batchwright status" shows where it stands.' >&2
  kill -KILL $PPID
  exit
}
trap 'presses=$((presses + 1)); [ $presses -lt 2 ] || force' INT
while seen=$presses; read -r line || [ $seen != $presses ]; do :; done`;

/**
 * Makes a second Ctrl-C work while a job blocks the event loop, when Node runs no signal handler. The terminal
 * signals the whole process group, so a small shell in it can count the presses and kill this process.
 */
export function watchTerminal(): void {
  if (!process.stderr.isTTY || process.platform === 'win32') return;
  const watcher = spawn('/bin/sh', ['-c', script], { stdio: ['pipe', 'ignore', 2] });
  const end = (): void => {
    watcher.kill('SIGKILL');
  };
  // An image without a shell goes without this last resort.
  watcher.on('error', () => process.off('exit', end));
  process.on('exit', end);
}
