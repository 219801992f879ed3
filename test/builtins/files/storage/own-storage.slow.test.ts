import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { readPage } from '../../../docs/pages.js';
import { cliProject } from '../../../support/cli.js';
import { tempFolder, writeFiles } from '../../../support/folder.js';
import { chunk, element } from '../../step-runner.js';

const config = readPage('docs/reference/storage.md').blocks.find(({ code }) => code.includes('CustomStorage'))!.code;
const where = `import { isMainThread } from 'node:worker_threads';
export default class Where { processItem(item: object) { return { ...item, isMainThread, pid: process.pid }; } }`;

it("the manual's storage serves a timer, a job process and its partition threads", { timeout: 120_000 }, async () => {
  const share = tempFolder({ 'team/in/a.csv': 'id\n1\n2\n3\n', 'team/in/b.csv': 'id\n4\n' });
  const copy = chunk(
    2,
    element('reader', 'csvReader', { path: "#{partitionPlan['path']}" }),
    element('processor', 'Where'),
    element('writer', 'jsonLinesWriter', { path: "share://team/out/#{partitionPlan['name']}.jsonl" }),
  );
  const mapper = element('mapper', 'filesMapper', { path: 'share://team/in/*.csv' });
  const done = element('batchlet', 'moveBatchlet', { source: "#{jobParameters['file']}", target: `${share}/done` });
  const project = cliProject({
    files: { 'batchwright.config.ts': config, 'jobs/Where.ts': where },
    jobs: {
      load: `<step id="copy" next="done">${copy}<partition>${mapper}</partition></step><step id="done">${done}</step>`,
    },
    env: { SHARE_FOLDER: share },
  });
  const watch = ['--on-file', 'share://team/go*', '--settle', '0s', '--poll', '200ms'];
  expect(await project.run('timer', 'add', 'go', '--job', 'load', ...watch)).toMatchObject({ code: 0 });
  const worker = await project.worker();
  writeFiles(share, { 'team/go': '' });
  const [, ending] = await worker.waitForOutput(/"msg":"job (completed|failed)/);
  expect(ending, worker.stderr).toBe('completed');
  expect(readdirSync(share)).toContain('done');

  expect(readdirSync(`${share}/team/out`)).toEqual(['a.jsonl', 'b.jsonl']);
  const lines = ['a', 'b'].flatMap((name) =>
    readFileSync(`${share}/team/out/${name}.jsonl`, 'utf8').trim().split('\n'),
  );
  const items = lines.map((line) => JSON.parse(line) as { pid: number });
  expect(items).toMatchObject(['1', '2', '3', '4'].map((id) => ({ id, isMainThread: false })));
  expect(items.map(({ pid }) => pid)).not.toContain(worker.pid);
});
