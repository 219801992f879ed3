import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import type { ArtifactContext, ItemReader, ItemWriter, PartitionMapper } from 'batchwright';
import type { CustomStorage } from 'batchwright/formats';
import { type ArtifactClass, noItem } from 'batchwright/artifacts';
import { TypedProperties } from '../../../src/artifacts/properties/typed-properties.js';
import { builtins } from '../../../src/builtins/builtins.js';
import { tempFolder } from '../../support/folder.js';

/** A built-in's ref, or a class. */
export type Ref = string | ArtifactClass;
export type Properties = Record<string, string>;
export type Reader = Required<ItemReader>;
export type Writer = Required<ItemWriter>;

/** The project's own storages, as each built-in here gets them. */
export const storages: Record<string, CustomStorage> = {};

/** A path in a folder of its own, with a file there if there is content. */
export function scratchFile(content?: string | Buffer, name = 'data.txt'): string {
  const path = join(tempFolder(), name);
  mkdirSync(dirname(path), { recursive: true });
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

/** A built-in outside any job, for the many cases that need no database. The test plays the engine's part. */
export async function builtin<T>(ref: Ref, properties: Properties, stepFields: object = {}) {
  const step = {
    stepName: 'step',
    partition: null,
    drained: false,
    metrics: { commitCount: 0 },
    persistentUserData: null as unknown,
    ...stepFields,
  };
  const rejects: { item: unknown; code: string; line?: number }[] = [];
  const warnings: { code: string; message: string; source?: string; line?: number }[] = [];
  const progress: number[][] = [];
  const context = {
    properties,
    property: new TypedProperties(properties, typeof ref === 'string' ? ref : ref.name),
    job: { jobName: 'job', instanceId: 1, executionId: 1 },
    step,
    storageAccess: { storages },
    signal: new AbortController().signal,
    log: pino({ enabled: false }),
    mask: (text: string) => text,
    progress: (done: number, total: number) => progress.push([done, total]),
    warn: (code: string, message: string, origin?: object) => warnings.push({ code, message, ...origin }),
    reject: (item: unknown, { code }: { code: string }, origin?: { line: number }) =>
      rejects.push({ item, code, line: origin?.line }),
  };
  const Artifact = typeof ref === 'string' ? await builtins[ref]!() : ref;
  const artifact = new Artifact(context as unknown as ArtifactContext) as T;
  return { artifact, step, rejects, warnings, progress };
}

/** Reads up to `limit` items from a checkpoint on. */
export async function readFrom(ref: Ref, properties: Properties, from: unknown = null, limit = Infinity) {
  const { artifact: reader, rejects, warnings, progress } = await builtin<Reader>(ref, properties);
  const items: unknown[] = [];
  const lines: number[] = [];
  try {
    await reader.open(from);
    for (let item; items.length < limit && (item = await reader.readItem()) !== null;) {
      if (item === noItem) continue;
      items.push(item);
      lines.push(reader.line);
    }
    return { items, lines, rejects, warnings, progress, checkpoint: structuredClone(await reader.checkpointInfo()) };
  } finally {
    await reader.close?.();
  }
}

/** The items of a file with this content. */
export async function itemsOf(ref: Ref, content: string | Buffer, properties: Properties = {}): Promise<unknown[]> {
  return (await readFrom(ref, { path: scratchFile(content), ...properties })).items;
}

/** The paths that fileRangeMapper gives its partitions. */
export async function rangesOf(properties: Properties): Promise<string[]> {
  const { artifact: mapper } = await builtin<PartitionMapper>('fileRangeMapper', properties);
  return (await mapper.mapPartitions()).partitionProperties!.map((partition) => partition!.path!);
}

/** The items of all the ranges of a file, in order. */
export async function readInRanges(ref: Ref, properties: Properties, mapper: Properties): Promise<unknown[]> {
  const paths = await rangesOf({ path: properties.path!, ...mapper });
  const parts = await Promise.all(paths.map((path) => readFrom(ref, { ...properties, path })));
  return parts.flatMap(({ items }) => items);
}

/** Writes chunks and completes. Gives the output's path. */
export async function writeAll(ref: Ref, chunks: unknown[][], properties: Properties = {}): Promise<string> {
  const path = properties.path ?? scratchFile();
  const { artifact: writer, step } = await builtin<Writer>(ref, { ...properties, path });
  try {
    await writer.open(null);
    for (const chunk of chunks) {
      await writer.writeItems(chunk);
      await writer.checkpointInfo();
    }
    step.drained = true;
  } finally {
    await writer.close();
  }
  return path;
}
