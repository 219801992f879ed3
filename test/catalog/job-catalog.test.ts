import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { JobCatalog } from '../../src/catalog/job-catalog.js';
import { DefinitionError } from '../../src/model/errors/errors.js';
import { NoSuchJobError } from '../../src/model/errors/operator-errors.js';
import { artifactProject, returning } from '../artifacts/artifact-project.js';
import type { Files } from '../support/project-folder.js';

function job(id: string, ref = 'csvReader', attributes = ''): string {
  return `<job id="${id}" version="2.0">\n<step id="s" ${attributes}>\n<batchlet ref="${ref}"/>\n</step>\n</job>`;
}

function catalogOf(files: Files) {
  const project = artifactProject(files);
  return { ...project, catalog: new JobCatalog({ ...project, artifacts: project.loader }) };
}

describe('the catalog', () => {
  test('lists job files anywhere in the folder, broken ones too, but not other XML', () => {
    const { catalog, jobsDir } = catalogOf({
      'jobs/a.xml': `<!-- <orders> -->${job('first')}`,
      'jobs/META-INF/batch-jobs/b.XML': Buffer.from(`\uFEFF${job('second')}`, 'utf16le'),
      'jobs/broken.xml': '<jbo id="x"></job>',
      'jobs/empty.xml': '',
      'jobs/batch.xml': '<batch-artifacts',
      'jobs/timers.xml': '<timers',
      'jobs/data/a.xml': '<orders><job/></orders>',
      'jobs/data/huge.xml': `<orders>${'<order/>'.repeat(1_000_000)}</orders>`,
      'jobs/._a.xml': 'editor litter',
    });
    symlinkSync(jobsDir, join(jobsDir, 'loop'));
    symlinkSync('nowhere', join(jobsDir, 'dangling.xml'));
    expect(catalog.names()).toEqual(['a', 'b', 'broken', 'empty']);
    expect(catalog.list().map(({ id, file, problems }) => [id, file, problems.length])).toEqual([
      ['first', 'jobs/a.xml', 0],
      ['second', 'jobs/META-INF/batch-jobs/b.XML', 0],
      [null, 'jobs/broken.xml', 1],
      [null, 'jobs/empty.xml', 1],
    ]);
    expect(catalog.load('a.xml').id).toBe('first');
    expect(() => catalog.load('broken')).toThrow(DefinitionError);
    expect(catalog.describe('broken')).toMatchObject({ xml: '<jbo id="x"></job>', outline: null });
    expect(catalog.describe('b').outline).not.toBeNull();
  });

  test('sees a new, a changed and a removed job at once, and parses an unchanged one once', () => {
    const { catalog, write, remove } = catalogOf({});
    expect(() => catalog.load('a')).toThrow(/jobs does not exist/);
    write({ 'jobs/a.xml': job('one') });
    expect(catalog.load('a')).toBe(catalog.load('a'));
    write({ 'jobs/a.xml': job('three') });
    expect(catalog.load('a').id).toBe('three');
    remove('jobs/a.xml');
    expect(catalog.has('a')).toBe(false);
  });

  test('suggests a name for an unknown job, and never takes a name as a path', () => {
    const { catalog, projectDir } = catalogOf({ 'jobs/sub/nightly.xml': job('orders'), 'outside.xml': job('x') });
    expect(() => catalog.load('nigthly')).toThrow('There is no job "nigthly" in jobs/. Did you mean "nightly"?');
    expect(() => catalog.load('orders')).toThrow(/not its id. Did you mean "nightly"/);
    for (const name of ['../outside', 'sub/nightly', join(projectDir, 'outside.xml'), '', 'a\0b']) {
      expect(() => catalog.load(name)).toThrow(NoSuchJobError);
    }
  });

  test('finds a job whose file name was saved with separate accents', () => {
    expect(catalogOf({ ['jobs/blå.xml'.normalize('NFD')]: job('blue') }).catalog.load('blå').id).toBe('blue');
  });

  test('names both files that have one name', async () => {
    const { catalog } = catalogOf({ 'jobs/a.xml': job('a'), 'jobs/old/a.xml': job('a'), 'jobs/b.xml': job('b') });
    expect(() => catalog.load('a')).toThrow('jobs/a.xml and jobs/old/a.xml');
    expect(catalog.list().map(({ problems }) => problems.length)).toEqual([1, 0]);
    expect((await catalog.validate([])).map(({ valid }) => valid)).toEqual([false, false, true]);
  });
});

describe('validating', () => {
  const files = {
    'jobs/Archive.ts': returning('1'),
    'jobs/good.xml': job('good', 'archive'),
    'jobs/late.xml': job('late', "#{jobParameters['ref']}"),
    'jobs/bad.xml': job('bad', 'Archiev', 'next="nowhere"'),
    'jobs/batch.xml': '<batch-artifacts>\n<ref id="x" class="Gone"/></batch-artifacts>',
    'elsewhere/good.xml': job('other', 'Gone'),
  };

  test('reports unresolved refs with their lines, together with the other faults', async () => {
    const results = await catalogOf(files).catalog.validate([]);
    expect(results.map(({ name, problems }) => [name, problems.map(({ line }) => line)])).toEqual([
      ['bad', [2, 3]],
      ['good', []],
      ['late', []],
      ['batch.xml', [2]],
    ]);
    expect(results[0]?.problems[1]?.message).toContain('Did you mean "Archive"?');
  });

  test('leaves refs alone when asked for the XML only', async () => {
    const results = await catalogOf(files).catalog.validate([], { xmlOnly: true });
    expect(results.map(({ problems }) => problems.length)).toEqual([1, 0, 0, 0]);
  });

  test('takes names, files and folders, and reports what is none of them', async () => {
    const { catalog, projectDir } = catalogOf(files);
    const results = await catalog.validate([
      'good',
      join(projectDir, 'elsewhere/good.xml'),
      'elsewhere',
      'jobs/batch.xml',
      'goof',
    ]);
    expect(results.map(({ file, problems }) => [file, problems[0]?.code])).toEqual([
      ['jobs/good.xml', undefined],
      ['elsewhere/good.xml', 'UNRESOLVED_REF'],
      ['elsewhere/good.xml', 'UNRESOLVED_REF'],
      ['jobs/batch.xml', 'UNRESOLVED_REF'],
      ['goof', 'NO_SUCH_JOB'],
    ]);
  });
});
