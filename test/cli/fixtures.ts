import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { properties } from '../support/runtime.js';
import { until } from '../support/until.js';

/** A step whose batchlet gets the job parameter `value`. */
export const step = (ref: string, attributes = 'id="work"') =>
  `<step ${attributes}><batchlet ref="${ref}">${properties({ value: "#{jobParameters['value']}" })}</batchlet></step>`;

/** A batchlet with this body in `process`. Its first line is line 6 of the file. */
export const batchlet = (body: string, more = '') => `import * as fs from 'node:fs';
import type { ArtifactContext } from 'batchwright';
export default class {
  constructor(private readonly context: ArtifactContext) {}
  async process(): Promise<unknown> {
    ${body}
  }
  ${more}
}`;

/** Leaves the file `running`, and goes on until it is stopped or the file `release` appears. */
export const waiting = batchlet(
  `fs.writeFileSync('running', String(process.pid));
    this.context.log.info('waiting');
    while (!fs.existsSync('release') && !this.context.signal.aborted) await new Promise((done) => setTimeout(done, 20));
    if (this.context.signal.aborted) fs.writeFileSync('aborted', '');`,
  `stop() { fs.writeFileSync('stop-called', ''); }`,
);

/** Leaves the file `running`, and never returns. */
export const deaf = batchlet(`fs.writeFileSync('running', ''); await new Promise(() => {});`);

export const has = (projectDir: string, file: string) => existsSync(join(projectDir, file));

export const appears = (projectDir: string, file: string) => until(() => has(projectDir, file), `the file ${file}`);
