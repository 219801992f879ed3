import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { inspectJob } from '../../src/jsl/job-document.js';
import { resolveJob } from '../../src/jsl/resolve-job.js';
import { sharedData } from '../support/shared-data.js';

const folder = sharedData('job-xml');

it.skipIf(!folder)("loads JBeret's test jobs, but for those that break a rule of the specification", () => {
  const files = readdirSync(folder!).filter((file) => file.endsWith('.xml'));
  const brokenSections: Record<string, Set<string | undefined>> = {};
  const elementCounts: number[] = [];
  for (const file of files) {
    const { document, problems } = inspectJob(readFileSync(join(folder!, file)), file);
    if (problems.length > 0) {
      brokenSections[file] = new Set(problems.map(({ message }) => /section ([\d.]+)\)$/.exec(message)?.[1]));
    } else {
      elementCounts.push(resolveJob(document!, { parameters: {}, systemProperty: () => undefined }).elements.length);
    }
  }
  expect(elementCounts).not.toContain(0);
  expect(files).toHaveLength(49);
  expect(brokenSections).toEqual({
    'propertyInjection.xml': new Set(['8.8.1']),
    'sample-job.xml': new Set(['8.2.5', '8.5', '8.6.4']),
  });
});
