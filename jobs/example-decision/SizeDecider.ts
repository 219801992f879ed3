import type { ArtifactContext, Decider, StepExecution } from 'batchwright';

/** Chooses the transition from what the step before it measured. */
export default class SizeDecider implements Decider {
  constructor(private readonly context: ArtifactContext) {}

  decide([measure]: StepExecution[]): 'SMALL' | 'LARGE' {
    const megabytes = Number(measure?.persistentUserData);
    return megabytes <= this.context.property.number('maxMegabytes') ? 'SMALL' : 'LARGE';
  }
}
