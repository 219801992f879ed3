import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../artifacts/index.js';

/** Whether a child can lead a process group, through which one signal reaches all that it starts. */
export const hasProcessGroups = process.platform !== 'win32';

/** A child that was spawned as a group's leader, and its descendants. */
export class ProcessTree {
  constructor(private readonly pid: number) {}

  /** Asks them all to end, and kills those that are left after `patience` milliseconds. */
  async end(patience: number): Promise<void> {
    if (hasProcessGroups) {
      const deadline = Date.now() + patience;
      for (let alive = this.#signal('SIGTERM'); alive && Date.now() < deadline; alive = this.#signal(0))
        await sleep(20);
    }
    this.kill();
  }

  /** Synchronous, so that it can run while this process exits. */
  kill(): void {
    if (hasProcessGroups) this.#signal('SIGKILL');
    else spawnSync('taskkill', ['/pid', String(this.pid), '/t', '/f'], { stdio: 'ignore', windowsHide: true });
  }

  /** Whether any process was there to get the signal. */
  #signal(signal: NodeJS.Signals | 0): boolean {
    try {
      return process.kill(-this.pid, signal);
    } catch (error) {
      // macOS answers EPERM for a group of which only zombies are left.
      if (codeOf(error) === 'ESRCH' || codeOf(error) === 'EPERM') return false;
      throw error;
    }
  }
}
