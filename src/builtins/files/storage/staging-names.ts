import { createHash, randomBytes } from 'node:crypto';
import type { ArtifactContext } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';

/** The hidden names beside an output under which it is built: `.NAME.OUTPUT.STEP.PARTITION.ATTEMPT.part`. */
export class StagingNames {
  /** How the names of every run that writes this output start. */
  readonly output: string;
  /** Those of this step in this job instance. */
  readonly step: string;
  /** Those of this partition of it, in any attempt. */
  readonly own: string;

  constructor(name: string, { job, step }: ArtifactContext) {
    this.output = `.${[...name].slice(0, 40).join('')}.${digest(name, 6)}.`;
    this.step = `${this.output}${digest(`${job.jobName}/${job.instanceId}/${step.stepName}`, 10)}.`;
    this.own = `${this.step}${step.partition ?? 'all'}.`;
  }

  /** A name that no other attempt has. */
  unique(): string {
    return `${this.own}${randomBytes(6).toString('hex')}.part`;
  }
}

/** Each partition would replace the output of the one before, so a shared path loses data. */
export function sharedByPartitions(path: string): FileError {
  const remedy = "Give each its own path, for example with #{partitionPlan['partition']}.";
  return new FileError('OUTPUT_SHARED', `Two partitions write ${path}. ${remedy}`);
}

export function outputLost(path: string, length: number): FileError {
  const problem = `The ${length} bytes already written for ${path} are gone or have changed.`;
  const remedy = 'Restart with the same path and with its hidden .part file in place, or start the job anew.';
  return new FileError('OUTPUT_LOST', `${problem} ${remedy}`);
}

export function digest(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
