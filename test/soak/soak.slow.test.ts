import { expect, onTestFinished, test } from 'vitest';
import { postgresSettings } from '../support/postgres-settings.js';
import { faults, planFaults, planSettings } from './faults.js';
import { Soak } from './soak.js';

// `npm run soak` sets this mode.
const isFull = import.meta.env.MODE === 'soak';
const count = Number((isFull && process.env.SOAK_FAULTS) || (isFull ? 200 : 6));
const seed = Number((isFull && process.env.SOAK_SEED) || 1);
const print = (line: string) => isFull && process.stdout.write(`${line}\n`);
let interruptions: unknown[] = [];

test(
  `no row or occurrence is lost or doubled through ${count} faults`,
  { timeout: 240_000 + count * 30_000 },
  async () => {
    const soak = new Soak();
    onTestFinished(() => soak.close());
    const plan = planFaults(seed, count);
    const began = Date.now();
    const seconds = () => `${Math.round((Date.now() - began) / 1000)} s`;
    let struck = 0;
    const onFault = (done: number) => (struck = done) % 20 === 0 && print(`${done} faults after ${seconds()}`);
    const settings = planSettings(seed);
    print(`settings     ${settings.join('; ')}`);
    const result = await soak.run(
      settings.map((name) => postgresSettings[name]),
      plan,
      onFault,
    );

    const kinds = Object.keys(faults).map(
      (kind) => `${plan.slice(0, struck).filter((each) => each.kind === kind).length} ${kind}`,
    );
    print(`seed         ${seed}, ${seconds()}`);
    print(`faults       ${struck}: ${kinds.join(', ')}`);
    print(`interrupted  ${result.interruptions.map(({ what, count }) => `${count} ${what}`).join(', ')}`);
    print(
      `rows         ${result.rows} from ${result.imports} imports, ${result.files} files and the timers, ${result.lost} lost, ${result.doubled} doubled`,
    );
    print(`occurrences  ${result.occurrences} fired, ${result.missing} missing`);
    print(`unfinished   ${result.unfinished}`);
    print(`verdict      ${soak.problems.length === 0 ? 'PASS' : 'FAIL'}`);
    expect(soak.problems).toEqual([]);
    expect(struck).toBe(count);
    interruptions = result.interruptions;
  },
);

// The few faults of a short run may all miss.
test.runIf(isFull)('the faults of a full run met work under way', () => {
  expect(interruptions).not.toEqual([]);
});
