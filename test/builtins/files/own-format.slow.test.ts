import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { RejectedRecord } from 'batchwright';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { readPage } from '../../docs/pages.js';
import { cliProject } from '../../support/cli.js';

const example = readPage('docs/reference/file-formats.md').blocks[0]!.code;
const cards = Array.from({ length: 100 }, (_, index) => `name: Иван ${index}\ncity: Тверь\n`);
/** The bad card comes after the kill, and starts on line 141. */
const input = gzipSync(iconv.encode(cards.toSpliced(70, 0, 'name: Пётр\nnonsense\n').join(''), 'koi8-r'));

const artifact = (element: string, ref: string, properties: Record<string, string>) =>
  `<${element} ref="${ref}"><properties>${Object.entries(properties)
    .map(([name, value]) => `<property name="${name}" value="${value}"/>`)
    .join('')}</properties></${element}>`;
const reader = (path: string) => artifact('reader', 'cardReader', { path, encoding: 'koi8-r', onError: 'reject' });
const writer = (path: string) => artifact('writer', 'cardWriter', { path, encoding: 'windows-1251' });

function project(step: string, files = {}) {
  const cli = cliProject({
    jobs: { job: `<step id="copy">${step}</step>` },
    files: { 'jobs/cards.ts': example, 'in.cards.gz': input, ...files },
  });
  const output = (name: string) => iconv.decode(gunzipSync(readFileSync(join(cli.projectDir, name))), 'windows-1251');
  return { cli, output };
}

const reject = { source: 'in.cards.gz', line: 141, item: 'name: Пётр\nnonsense' };

test("the manual's format gets encodings, gzip and rejects, and goes on after a kill", async () => {
  const killer = `import { appendFileSync } from 'node:fs';
    export class Killer {
      constructor(private context) {}
      processItem(card) {
        if (this.context.job.executionId > 1) appendFileSync('seen', card.name + '\\n');
        else if (card.name === 'Иван 55') process.kill(process.pid, 'SIGKILL');
        return card;
      }
    }`;
  const chunk = `<chunk item-count="10">${reader('in.cards.gz')}<processor ref="killer"/>${writer('out.gz')}</chunk>`;
  const { cli, output } = project(chunk, { 'jobs/Killer.ts': killer });

  expect((await cli.run('start', 'job')).signal).toBe('SIGKILL');
  expect(await cli.json('restart', 1)).toMatchObject({ executionId: 2, batchStatus: 'COMPLETED' });

  expect(readFileSync(join(cli.projectDir, 'seen'), 'utf8')).toMatch(/^Иван 50\n/);
  expect(output('out.gz')).toBe(cards.join(''));
  expect(await cli.json<RejectedRecord[]>('rejects', 2)).toMatchObject([reject]);
});

test("the manual's format is read in ranges, on the threads of a worker's job process", async () => {
  const chunk = `<chunk>${reader("#{partitionPlan['path']}")}${writer("#{partitionPlan['partition']}.gz")}</chunk>`;
  const properties = { path: 'in.cards.gz', encoding: 'koi8-r', format: 'lines', partitions: '3' };
  const { cli, output } = project(
    `${chunk}<partition>${artifact('mapper', 'fileRangeMapper', properties)}</partition>`,
  );
  await cli.worker();

  await cli.run('start', 'job', '--detach');
  expect(await cli.json('status', 1, '--wait')).toMatchObject({ batchStatus: 'COMPLETED' });

  const parts = ['0.gz', '1.gz', '2.gz'].map(output);
  expect(parts).not.toContain('');
  expect(parts.join('')).toBe(cards.join(''));
  expect(await cli.json<RejectedRecord[]>('rejects', 1)).toMatchObject([reject]);
});
