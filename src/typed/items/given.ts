import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import type { Checkpointed } from '../../artifacts/interfaces/step-artifacts.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';

/** Calls functions of the context, and constructs classes, until there is something else. */
export async function resolveGiven(given: unknown, context: ArtifactContext, method: string): Promise<unknown> {
  if (typeof given !== 'function') return given;
  const isClass = hasMethod(given.prototype, method) || /^class[\s{]/.test(Function.prototype.toString.call(given));
  if (isClass) return new (given as new (context: ArtifactContext) => unknown)(context);
  return resolveGiven(await (given as (context: ArtifactContext) => unknown)(context), context, method);
}

export function hasMethod(value: unknown, method: string | symbol): boolean {
  return typeof (value as Record<string | symbol, unknown> | null | undefined)?.[method] === 'function';
}

const opened = new WeakSet<object>();

/** The life cycle of an object that a job's module may have made once, and that can stand at only one place at a time. */
export function exclusively(artifact: Checkpointed<unknown>, what: string): Required<Checkpointed<unknown>> {
  let isOwner = false;
  return {
    open(checkpoint) {
      if (!isOwner && opened.has(artifact)) {
        const message = `${what} is an object that another partition or execution is using. Give a function that makes one for each.`;
        throw fatal(new BatchRuntimeError('ARTIFACT_SHARED', message));
      }
      opened.add(artifact);
      isOwner = true;
      return artifact.open?.(checkpoint);
    },
    async close() {
      if (!isOwner) return;
      try {
        await artifact.close?.();
      } finally {
        opened.delete(artifact);
        isOwner = false;
      }
    },
    checkpointInfo: () => artifact.checkpointInfo?.(),
  };
}
