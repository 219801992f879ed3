import { createServer, type AddressInfo } from 'node:net';
import type { ValidationResult } from 'batchwright';
import type { Command } from 'commander';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import type { Session } from '../../src/cli/session.js';
import { cliProject } from '../support/cli.js';
import { query } from '../support/database.js';
import { batchlet, step } from './fixtures.js';

test.each([
  [['strat'], 'USAGE', 'Did you mean start?'],
  [['start', 'job', 'day'], 'USAGE', 'Write it as name=value'],
  [['start', 'jbo'], 'JOB_START', 'Did you mean "job"?'],
  [['rejects', '9'], 'NO_SUCH_EXECUTION', 'There is no execution 9.'],
  [['db', 'start'], 'NOT_EMBEDDED', 'a database of its own'],
])('%j is refused with exit code 2, a line and a document', async (args, code, message) => {
  const result = await cliProject({ jobs: { job: step('Work') } }).run(...args, '--json');
  expect(result.code).toBe(2);
  expect(result.json()).toMatchObject({ error: { code, message: expect.stringContaining(message) } });
  expect(result.stderr).toContain(message);
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

test('an unreachable database is one line without the password', async () => {
  const server = createServer((socket) => socket.destroy());
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const url = `postgres://anna:hunter2@127.0.0.1:${(server.address() as AddressInfo).port}/shop`;
  const { code, stdout, stderr } = await cliProject().run('timer', '--database', url, 'list');
  server.close();
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^error: .*127\.0\.0\.1.*\n$/);
  expect(stderr).not.toContain('hunter2');
});

test('validate reports on jobs, timers and calendars with file and line, without a database', async () => {
  const cli = cliProject({
    jobs: { good: step('Work'), unresolved: step('Absent') },
    files: {
      'jobs/Work.ts': batchlet(''),
      'jobs/timers.xml': '<timers>\n<timer id="t" job="goood" every="1h"/></timers>',
      'jobs/calendars/bank.txt': '2027-01-01\n2027-13-01\n',
    },
  });
  const [all, some] = await Promise.all([
    cli.run('validate', '--json'),
    cli.run('validate', 'good', 'jobs/unresolved.xml', '--xml-only'),
  ]);
  expect(all.code).toBe(2);
  expect(all.json<ValidationResult[]>().map(({ file, problems }) => [file, problems[0]?.line])).toEqual([
    ['jobs/good.xml', undefined],
    ['jobs/unresolved.xml', 1],
    ['jobs/timers.xml', 2],
    ['jobs/calendars/bank.txt', 2],
  ]);
  expect(all.stderr).toMatch(/^jobs\/timers.xml:2: .*Did you mean "good"/m);
  expect([some.code, some.stdout]).toEqual([0, 'ok      jobs/good.xml\nok      jobs/unresolved.xml\n']);
  expect(await query('select from pg_namespace where nspname = $1', [cli.schema])).toEqual([]);
});

test('validate checks static schedules, and all that a declared timer names', async () => {
  const cli = cliProject({
    jobs: { good: step('Work') },
    files: {
      'jobs/Work.ts': batchlet(''),
      'jobs/Lunch.ts': 'export default class Lunch { static schedules = [{ hour: 25 }]; timeout() {} }',
      'jobs/timers.xml': `<timers>
        <timer id="a" job="good" after-jobs="absent"/>
        <timer id="b" job="good" hour="2" deadline="1h" deadline-job="absent"/>
        <timer id="c" callback="Absent" hour="2"/>
        <timer id="d" job="good" day-of-month="30" month="Feb"/>
        <timer id="past" job="good" at="2020-01-01T00:00"/>
      </timers>`,
    },
  });
  const [all, xml] = await Promise.all([cli.run('validate', '--json'), cli.run('validate', '--json', '--xml-only')]);
  const faults = (results: ValidationResult[]) =>
    results.flatMap(({ problems }) => problems.map(({ file, line, code }) => `${file}:${line ?? ''} ${code}`)).sort();
  const inXml = ['jobs/timers.xml:2 NO_SUCH_JOB', 'jobs/timers.xml:3 NO_SUCH_JOB', 'jobs/timers.xml:5 NEVER_FIRES'];
  const inCode = ['jobs/Lunch.ts: INVALID_SCHEDULE', 'jobs/timers.xml:4 UNRESOLVED_REF'];
  expect(faults(all.json())).toEqual([...inXml, ...inCode].sort());
  expect(faults(xml.json())).toEqual(inXml);
});

test('the help of every command has examples', () => {
  const all = (command: Command): Command[] => [command, ...command.commands.flatMap(all)];
  const commands = all(createProgram({} as Session));
  const lacking = commands.filter((command) => {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    return !/^Examples:\n {2}batchwright /m.test(help);
  });
  expect(commands.length).toBeGreaterThan(30);
  expect(lacking.map((command) => command.name())).toEqual([]);
});
