import { findStep } from '../../jsl/inspection/job-elements.js';
import { stepsThatWrote } from '../../repository/executions/written-steps.js';
import type { FlowScope } from './flow-scope.js';

/** A restart knows steps by their names, so one that was renamed would write its items a second time. */
export async function warnOfMissingSteps({ scope, definition }: FlowScope): Promise<void> {
  const names = await scope.persistently(() => stepsThatWrote(scope.services.store, scope.facts.instanceId));
  for (const name of names.filter((each) => !findStep(definition, each))) {
    const message = `Step "${name}" had written items, and the job no longer has it. If it was renamed, it runs from its start, and writes them again.`;
    scope.warnings.add(scope.place, 'STEP_MISSING', message);
  }
}
