import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inboxProject } from './inbox-project.js';

const property = (name: string, value: string) => `<property name="${name}" value="${value}"/>`;
const file = "#{jobParameters['file']}";

/** Its job runs `work` before and after it copies the file's rows, and then archives the file. */
async function loadingProject() {
  const project = inboxProject();
  project.write({
    'jobs/load.xml': `<job id="load" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
      <step id="before" next="copy"><batchlet ref="work"/></step>
      <step id="copy" next="after"><chunk>
        <reader ref="csvReader"><properties>${property('path', file)}</properties></reader>
        <writer ref="csvWriter"><properties>${property('path', project.path('out.csv'))}</properties></writer>
      </chunk></step>
      <step id="after" next="archive"><batchlet ref="work"/></step>
      <step id="archive"><batchlet ref="moveBatchlet">
        <properties>${property('source', file)}${property('target', project.path('done/'))}</properties>
      </batchlet></step>
    </job>`,
  });
  const runtime = await project.worker();
  await runtime.timers.create(project.timer({}, { job: 'load' }));
  const statuses = async () => (await runtime.timers.history('inbox')).reverse().map((row) => row.batchStatus);
  return Object.assign(project, { runtime, statuses });
}

test.each([
  ['read', 1],
  ['archived', 2],
])('a version that comes before the file is %s is left for its own run', async (_, call) => {
  const project = await loadingProject();
  project.onJob = () => project.runs.length === call && project.deliver('a.csv', 'n\n1\n2\n');
  project.deliver('a.csv', 'n\n1\n');
  await project.clock.advance('20s');
  await project.clock.advance('20s');
  expect(await project.statuses()).toEqual(['FAILED', 'COMPLETED']);
  expect(readFileSync(project.path('out.csv'), 'utf8')).toMatch(/^n\s+1\s+2\s+$/);
});

test('a retry does not load a corrected file, nor go on holding it back', async () => {
  const project = await loadingProject();
  await project.runtime.timers.update('inbox', { retry: { times: 5, delay: '1h' } });
  project.deliver('a.csv', 'n\n1,2\n');
  await project.clock.advance('20s');
  project.deliver('a.csv', 'n\n1\n');
  await project.clock.advance('61m');
  expect(await project.statuses()).toEqual(['FAILED', 'COMPLETED']);
});

test('a restart can be told to take the corrected file', async () => {
  const project = await loadingProject();
  const { operator, timers } = project.runtime;
  project.deliver('a.csv', 'n\n1,2\n');
  await project.clock.advance('20s');
  await timers.pause('inbox');
  project.deliver('a.csv', 'n\n1\n');
  const [failed] = await timers.history('inbox');
  const refused = await operator.restart(failed!.executionId!, project.runs[0]!.parameters);
  await project.clock.advance('1s');
  expect((await operator.getJobExecution(refused)).error).toMatchObject({ code: 'FILE_CHANGED' });
  await operator.restart(refused, { ...project.runs[0]!.parameters, timerFileVersion: '' });
  await project.clock.advance('1s');
  expect(existsSync(project.path('done/a.csv'))).toBe(true);
});

test('a name means itself, whatever is in it', async () => {
  const project = await loadingProject();
  const names = ["#{jobParameters['timerId']}.csv", '*.csv', 'a\nb.csv', 'a\\b ?:x;.csv', '{a,b} [1].csv'];
  for (const name of names) project.deliver(name, 'n\n1\n');
  await project.clock.advance('20s');
  expect(await project.statuses()).toEqual(names.map(() => 'COMPLETED'));
  expect(readdirSync(project.path('done')).sort()).toEqual(names);
});

test('an upload that goes on while it is read fails the run', async () => {
  const project = inboxProject({
    'jobs/load.xml': `<job id="load" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0"><step id="copy">
      <chunk item-count="1000"><reader ref="csvReader"><properties>${property('path', file)}</properties></reader>
      <writer ref="resume"/></chunk></step></job>`,
  });
  let writes = 0;
  const writeItems = () => void (writes++ === 0 && appendFileSync(project.path('in/a.csv'), 'last\n'));
  const { timers } = await project.worker({
    artifactFactory: (ref) => (ref === 'resume' ? { writeItems } : undefined),
  });
  await timers.create(project.timer({}, { job: 'load' }));
  project.deliver('a.csv', `n\n${`${'x'.repeat(1000)}\n`.repeat(8000)}`);
  await project.clock.advance('20s');
  await project.clock.advance('20s');
  expect((await timers.history('inbox')).map((row) => row.batchStatus)).toEqual(['COMPLETED', 'FAILED']);
});

test.runIf(process.platform === 'linux')('a name that is not UTF-8 fails one run, which says so', async () => {
  const project = await loadingProject();
  const { operator, timers } = project.runtime;
  for (const name of ['Müller', 'Möller']) writeFileSync(Buffer.from(project.path(`in/${name}.csv`), 'latin1'), name);
  await project.clock.advance('1m');
  expect(await project.statuses()).toEqual(['FAILED']);
  const [row] = await timers.history('inbox');
  expect((await operator.getJobExecution(row!.executionId!)).error?.message).toContain('not to be UTF-8');
});
