import type { ArtifactContext, JobContext, StepContext } from '../artifacts/artifact-context.js';
import { TypedProperties } from '../artifacts/typed-properties.js';
import { BatchRuntimeError } from '../model/errors.js';
import { Redactor } from '../model/redactor.js';
import type { TimerRecord } from '../repository/timers.js';
import type { TimerContext } from './timer-context.js';

/** Makes a timer's callback, with the timer's parameters as its properties, and frees its connections after `use`. */
export async function withCallback<T>(
  context: TimerContext,
  { id, definition, declaration }: TimerRecord,
  signal: AbortSignal,
  use: (instance: object) => T | Promise<T>,
): Promise<T> {
  const resources = context.openResources(id, new Redactor(definition.parameters, definition.secretNames));
  const artifactContext: ArtifactContext = {
    properties: definition.parameters,
    property: new TypedProperties(definition.parameters, `timer "${id}"`),
    job: undefined as unknown as JobContext,
    step: undefined as unknown as StepContext,
    db: resources.db,
    datasource: resources.datasource,
    get log() {
      return resources.logger();
    },
    rejectsOf: resources.rejectsOf,
    signal,
    progress: () => undefined,
    warn: (code, message, origin) => resources.logger().warn({ code, ...origin }, message),
    reject: () => {
      throw new BatchRuntimeError('INVALID_CALLBACK', 'context.reject works only in a step, not in a timer callback.');
    },
  };
  try {
    // A ref that came through the API may name a class, but never a path for the worker to load.
    return await use(await context.artifacts.create(definition.target, artifactContext, { namedOnly: !declaration }));
  } finally {
    await resources.release();
  }
}
