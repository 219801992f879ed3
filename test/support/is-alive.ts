import { identityOf } from '../../src/database/embedded/process-identity.js';

/** False too for a process that has ended and waits for init to collect it. */
export const isAlive = (pid: number): boolean => identityOf(pid) !== undefined;
