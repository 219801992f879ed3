import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ArtifactContext, createRuntime, type JobExecution, type Runtime } from 'batchwright';
import type { CustomStorage } from 'batchwright/formats';
import { afterAll, beforeAll } from 'vitest';
import { databaseUrl, uniqueName } from '../support/database.js';
import { jobXml, properties } from '../support/runtime.js';

export type Properties = Record<string, string | number>;

/** An artifact's element, such as a `<reader>`, with its properties. */
export function element(tag: string, ref: string, values: Properties = {}): string {
  return `<${tag} ref="${ref}">${properties(values)}</${tag}>`;
}

export function chunk(itemCount: number, ...elements: string[]): string {
  return `<chunk item-count="${itemCount}">${elements.join('')}</chunk>`;
}

/** Runs one-step jobs on a runtime that the tests of a file share. */
export class StepRunner {
  runtime!: Runtime;
  readonly #artifacts = new Map<string, (context: ArtifactContext) => object>();
  /** The project's own storages. A test may put others in their place. */
  readonly storages: Record<string, CustomStorage> = {};
  readonly schema = uniqueName();
  #jobsDir = '';

  constructor(datasources: () => Promise<Record<string, string>> = async () => ({})) {
    beforeAll(async () => {
      const projectDir = mkdtempSync(join(tmpdir(), 'bw-steps-'));
      mkdirSync((this.#jobsDir = join(projectDir, 'jobs')));
      this.runtime = await createRuntime({
        projectDir,
        database: databaseUrl,
        schema: this.schema,
        datasources: await datasources(),
        storages: this.storages,
        logger: false,
        artifactFactory: (ref, context) => this.#artifacts.get(ref)?.(context),
      });
      await this.runtime.start();
    });
    afterAll(async () => {
      await this.runtime.close();
      rmSync(join(this.#jobsDir, '..'), { recursive: true });
    });
  }

  /** The element of an artifact that the test itself supplies. */
  own(tag: string, make: (context: ArtifactContext) => object): string {
    const ref = uniqueName(tag);
    this.#artifacts.set(ref, make);
    return element(tag, ref);
  }

  /** A reader of these items, whose lines count from 1. */
  readerOf(items: readonly unknown[]): string {
    return this.own('reader', () => ({
      line: 0,
      open(this: { line: number }, line: number | null) {
        this.line = line ?? 0;
      },
      readItem(this: { line: number }) {
        return items[this.line++];
      },
      checkpointInfo(this: { line: number }) {
        return this.line;
      },
    }));
  }

  writerInto(written: unknown[]): string {
    return this.own('writer', () => ({ writeItems: (items: unknown[]) => void written.push(...items) }));
  }

  start(step: string, parameters: Record<string, string> = {}): Promise<number> {
    return this.startJob(`<step id="step">${step}</step>`, parameters);
  }

  startJob(body: string, parameters: Record<string, string> = {}): Promise<number> {
    const name = uniqueName('job');
    writeFileSync(join(this.#jobsDir, `${name}.xml`), jobXml(name, body));
    return this.runtime.operator.start(name, parameters);
  }

  async run(step: string, parameters?: Record<string, string>): Promise<JobExecution> {
    return this.runtime.operator.waitFor(await this.start(step, parameters));
  }

  /** Like `run`, but a step that does not complete fails the test with its error. */
  async complete(step: string, parameters?: Record<string, string>): Promise<JobExecution> {
    const execution = await this.run(step, parameters);
    if (execution.batchStatus !== 'COMPLETED') throw new Error(`${execution.batchStatus}: ${execution.error?.stack}`);
    return execution;
  }

  async restart({ executionId }: JobExecution, parameters: Record<string, string> = {}): Promise<JobExecution> {
    return this.runtime.operator.waitFor(await this.runtime.operator.restart(executionId, parameters));
  }

  async stop(executionId: number): Promise<JobExecution> {
    await this.runtime.operator.stop(executionId);
    return this.runtime.operator.waitFor(executionId);
  }
}
