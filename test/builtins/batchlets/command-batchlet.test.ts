import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JobExecution } from 'batchwright';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TypedProperties } from '../../../src/artifacts/properties/typed-properties.js';
import { parseArguments } from '../../../src/builtins/batchlets/command-arguments.js';
import { CommandBatchlet } from '../../../src/builtins/batchlets/command-batchlet.js';
import { tempFolder } from '../../support/folder.js';
import { isAlive } from '../../support/is-alive.js';
import { until } from '../../support/until.js';
import { element, type Properties, StepRunner } from '../step-runner.js';

const steps = new StepRunner();
const batchlet = (properties: Properties) => element('batchlet', 'commandBatchlet', properties);
const shell = (script: string, more: Properties = {}) =>
  batchlet({ command: 'sh', args: JSON.stringify(['-c', script]), ...more });
const outputOf = async ({ executionId }: JobExecution) =>
  (await steps.runtime.operator.getLogs(executionId))
    .filter(({ fields }) => fields.stream)
    .map(({ message }) => message);

it('passes arguments with no shell, and a parameter as one argument', async () => {
  const args = `[%s]\\n $HOME * "a \\"b\\"" 'c d'e '' C:\\in --name={name} {other}`;
  const properties = { command: 'printf', args, 'param.name': "#{jobParameters['name']}" };
  const execution = await steps.complete(batchlet(properties), { name: 'x" --force {name}; y' });
  const expected = ['$HOME', '*', 'a "b"', 'c de', '', 'C:\\in', '--name=x" --force {name}; y', '{other}'];
  expect(await outputOf(execution)).toEqual(expected.map((argument) => `[${argument}]`));
});

it('does not take how a program ended for its result when a stop follows at once', async () => {
  const stop = new AbortController();
  const property = new TypedProperties({ command: 'false', successCodes: '1' }, 'job.xml');
  const context = { property, signal: stop.signal, job: { executionId: 1 }, log: console, mask: String };
  expect(await new CommandBatchlet(context).process()).toBe('EXIT_1');

  process.once('SIGCHLD', () => setTimeout(() => stop.abort(), 50));
  expect(await new CommandBatchlet(context).process()).toBeUndefined();
});

it('splits any text into arguments, or reports an open quote', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...`a "'\\[],{}`) }), (args) => {
      const property = new TypedProperties({ args }, 'job.xml');
      try {
        const words = parseArguments(args, (problem) => property.invalid('args', problem));
        expect(words.join('').length).toBeLessThanOrEqual(args.length);
      } catch (error) {
        expect(error).toMatchObject({ code: 'INVALID_PROPERTY' });
      }
    }),
    { seed: 352, numRuns: 500 },
  );
});

it('sets the directory and variables, and gives the program no input to wait for', async () => {
  const directory = tempFolder();
  const execution = await steps.complete(shell('cat; pwd; printf "$GREETING"', { directory, 'env.GREETING': 'hei' }));
  expect(await outputOf(execution)).toEqual([directory, 'hei']);
});

it('fails on an exit code, with the end of standard error, unless the code is a success', async () => {
  const script = 'printf "\\033[31mdisk full\\n" >&2; exit 3';
  expect((await steps.run(shell(script))).error).toMatchObject({
    code: 'COMMAND_FAILED',
    message: 'The command "sh" ended with exit code 3:\ndisk full',
  });
  expect((await steps.complete(shell(script, { successCodes: '0, 3' }))).steps[0]?.exitStatus).toBe('EXIT_3');
});

it.each([
  ['no-such-program', /not found/],
  ['echo hello', /no shell.*"args"/],
])('explains why "%s" does not start', async (command, message) => {
  expect((await steps.run(batchlet({ command }))).error?.message).toMatch(message);
});

it('logs the start and the end of a flood of output', async () => {
  const output = await outputOf(await steps.complete(shell('seq 50000; printf %0300000d 0', { maxLogLines: 2 })));
  expect(output.slice(0, 3)).toEqual(['1', '2', '49982']);
  expect(output.slice(-2)).toEqual(['50000', `${'0'.repeat(2000)}…`]);
});

it.each([
  ['asks the program and its children to end', 'sleep 600 & trap "wait; echo > asked; exit" TERM;', '1m', true],
  ['kills those that do not listen', 'trap "" TERM; sleep 600 &', '50ms', false],
])('on a stop, %s', async (_, start, killAfter, asked) => {
  const directory = tempFolder();
  const id = await steps.start(shell(`${start} echo $$,$! > new; mv new pids; wait`, { directory, killAfter }));
  await until(() => existsSync(join(directory, 'pids')));
  expect((await steps.stop(id)).batchStatus).toBe('STOPPED');
  const pids = readFileSync(join(directory, 'pids'), 'utf8').trim().split(',');
  await until(() => !pids.map(Number).some(isAlive));
  expect(existsSync(join(directory, 'asked'))).toBe(asked);
});
