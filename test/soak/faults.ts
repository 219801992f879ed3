import { setTimeout as sleep } from 'node:timers/promises';
import type { ownPostgres } from '../support/own-postgres.js';
import { lease, type SoakWorker } from './soak-worker.js';

export interface Target {
  worker: SoakWorker;
  postgres: Awaited<ReturnType<typeof ownPostgres>>;
  /** From 0 to 1. It chooses among a fault's variants. */
  chance: number;
}

export const faults = {
  SIGKILL: ({ worker }: Target) => worker.replace('SIGKILL'),
  SIGTERM: ({ worker }: Target) => worker.replace('SIGTERM'),

  /** From half a lease to three. Later faults go on meanwhile. */
  SIGSTOP({ worker, chance }: Target) {
    worker.isFrozen = true;
    worker.process.signal('SIGSTOP');
    void sleep(lease * (0.5 + 2.5 * chance)).then(() => {
      worker.process.signal('SIGCONT');
      worker.isFrozen = false;
    });
  },

  async 'Postgres killed'({ postgres, chance }: Target) {
    postgres.crash(chance < 0.5 ? 'SIGKILL' : 'SIGQUIT');
    await sleep(100 + 400 * chance);
    await postgres.start();
  },

  /** All of a worker's connections: mostly at the moment when one of them sends a COMMIT. */
  async 'connections cut'({ worker: { proxy }, chance }: Target) {
    if (chance < 0.8) await Promise.race([proxy.cutAt(/; commit/, chance < 0.4 ? 'before' : 'after'), sleep(500)]);
    await sleep(20);
    proxy.cutAll();
  },
};

export type FaultKind = keyof typeof faults;

export interface PlannedFault {
  kind: FaultKind;
  worker: number;
  chance: number;
  pause: number;
}

/** The faults of a seed. Each round of five has one of every kind. */
export function planFaults(seed: number, count: number): PlannedFault[] {
  let state = seed >>> 0;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  let round: FaultKind[] = [];
  return Array.from({ length: count }, () => {
    if (round.length === 0) round = Object.keys(faults) as FaultKind[];
    const [kind] = round.splice(Math.floor(random() * round.length), 1);
    return { kind, worker: random(), chance: random(), pause: 400 * random() };
  });
}
