import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import type { ItemProcessor } from '../../artifacts/interfaces/step-artifacts.js';
import { hasMethod } from './given.js';

const nothingReturned =
  'The processor returned nothing for an item, so it was not written. Return the item, or null to leave it out.';

/** Makes an artifact of a function. Undefined filters an item as in job XML, but here it is often a forgotten `return`. */
export function toProcessor(
  process: (item: unknown, context: ArtifactContext) => unknown,
  context: ArtifactContext,
): ItemProcessor {
  let rejects = 0;
  let hasWarned = false;
  const counting = changeContext(context, {
    reject(...record) {
      rejects++;
      context.reject(...record);
    },
  });
  const checked = (output: unknown, rejectsBefore: number): unknown => {
    if (output === undefined && rejects === rejectsBefore && !hasWarned) {
      hasWarned = true;
      context.warn('NOTHING_RETURNED', nothingReturned);
    }
    return output;
  };
  return {
    processItem(item) {
      const rejectsBefore = rejects;
      const output = process(item, counting);
      if (!hasMethod(output, 'then')) return checked(output, rejectsBefore);
      return Promise.resolve(output).then((settled) => checked(settled, rejectsBefore));
    },
  };
}
