import { setTimeout as sleep } from 'node:timers/promises';
import { postgresSettings } from '../support/postgres-settings.js';
import type { SoakDatabase } from './soak-database.js';
import { lease, type SoakWorker } from './soak-worker.js';

export interface Target {
  worker: SoakWorker;
  postgres: SoakDatabase;
  /** From 0 to 1. It chooses among a fault's variants. */
  chance: number;
  ownsWork: () => Promise<boolean>;
}

/** How long a fault waits for its moment, before it strikes anyway. */
const aimingTime = 1000;

export const faults = {
  SIGKILL: ({ worker }: Target) => worker.replace('SIGKILL'),
  SIGTERM: ({ worker }: Target) => worker.replace('SIGTERM'),

  /**
   * Strikes where it is most dangerous: as a chunk's rows are on their way, so that the worker's first act on waking is
   * to commit them. It mostly lasts until the work has been taken over. Later faults go on meanwhile.
   */
  async SIGSTOP({ worker, chance, ownsWork }: Target) {
    const { process, proxy } = worker;
    let wake!: () => void;
    await new Promise<void>((resolve) => {
      const freeze = () => {
        if (isArmed) wake = process.freezeAll();
        isArmed = false;
        resolve();
      };
      let isArmed = true;
      proxy.before(/copy .* from stdin/i, freeze);
      setTimeout(freeze, aimingTime);
    });
    worker.isFrozen = true;
    void (async () => {
      const giveUp = Date.now() + (chance < 0.2 ? 0 : 5 * lease);
      while (Date.now() < giveUp && (await ownsWork())) await sleep(250);
      await sleep(lease * chance);
      wake();
      worker.isFrozen = false;
    })();
  },

  async 'Postgres crashed'({ postgres, chance }: Target) {
    await postgres.server.crash();
    await sleep(100 + 400 * chance);
    await postgres.server.start();
  },

  /** Mostly to a replica that lags, and so lacks the last chunks, steps and firings. */
  failover: ({ postgres, chance }: Target) => postgres.failOver(chance < 0.25 ? 0 : 600 * chance),

  /** All of a worker's connections: mostly at the moment when one of them sends a COMMIT. */
  async 'connections cut'({ worker: { proxy, stores }, chance }: Target) {
    if (chance < 0.8)
      await Promise.race([proxy.cutAt(/; commit/, chance < 0.4 ? 'before' : 'after'), sleep(aimingTime)]);
    await sleep(20);
    for (const each of [proxy, ...stores.proxies]) each.cutAll();
  },
};

export type FaultKind = keyof typeof faults;

export interface PlannedFault {
  kind: FaultKind;
  worker: number;
  chance: number;
  pause: number;
}

/** Races lie in freezes and cuts, where a worker lives on with a false belief, so every other round has only those. */
const racyRound: FaultKind[] = ['SIGSTOP', 'SIGSTOP', 'connections cut', 'connections cut'];

function randomOf(seed: number): () => number {
  let state = seed >>> 0;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  // The first numbers of neighbouring seeds are close to each other.
  for (let count = 0; count < 5; count++) random();
  return random;
}

/** The names of the settings of a seed: each with an even chance. Of two that set one thing, either may win. */
export function planSettings(seed: number): string[] {
  const random = randomOf(~seed);
  return Object.keys(postgresSettings).filter(() => random() < 0.5);
}

/** The faults of a seed, in rounds. The first has one of every kind. */
export function planFaults(seed: number, count: number): PlannedFault[] {
  const random = randomOf(seed);
  let round: FaultKind[] = [];
  let rounds = 0;
  return Array.from({ length: count }, () => {
    if (round.length === 0) round = rounds++ % 2 === 0 ? (Object.keys(faults) as FaultKind[]) : [...racyRound];
    const [kind] = round.splice(Math.floor(random() * round.length), 1);
    return { kind, worker: random(), chance: random(), pause: 400 * random() };
  });
}
