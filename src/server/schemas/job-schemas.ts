import type { ApiExecutionJob, ApiJob, ApiJobDetails } from '../../model/api-types.js';
import type { Problem } from '../../model/errors/errors.js';
import type { StepVolume, Volume } from '../../model/executions/volume.js';
import { type DeclaredParameter, parameterTypeNames } from '../../model/jobs/declared-parameter.js';
import type { JobOutline, OutlineElement, OutlineParameter, OutlineTransition } from '../../model/jobs/job-outline.js';
import type { JobSummary, ValidationResult } from '../../model/jobs/job-summary.js';
import { batchStatus, execution } from './execution-schemas.js';
import {
  arrayOf,
  boolean,
  described,
  type Fields,
  instant,
  integer,
  named,
  nullable,
  oneOf,
  record,
  text,
  unchecked,
} from './schema.js';
import { timer } from './timer-schemas.js';

export const fault = named('Fault', record<Problem>({ file: text, code: text, message: text }, { line: integer }));

const transition = record<OutlineTransition>(
  { kind: oneOf(['next', 'end', 'fail', 'stop']), on: text },
  { to: text, exitStatus: text, restart: text },
);

const element = named(
  'OutlineElement',
  record<OutlineElement>(
    {
      kind: oneOf(['step', 'flow', 'split', 'decision']),
      id: text,
      refs: arrayOf(text),
      transitions: arrayOf(transition),
      children: arrayOf(unchecked<OutlineElement>({ $ref: '#/components/schemas/OutlineElement' })),
    },
    { next: text, type: oneOf(['chunk', 'batchlet']), partitioned: boolean },
  ),
);

const outline = named(
  'JobOutline',
  record<JobOutline>({
    id: text,
    parameters: arrayOf(record<OutlineParameter>({ name: text, default: nullable(text) })),
    elements: arrayOf(element),
  }),
);

const declaredParameter = named(
  'DeclaredParameter',
  record<DeclaredParameter>({
    name: text,
    type: oneOf([...parameterTypeNames, 'choice']),
    choices: arrayOf(text),
    required: boolean,
    default: nullable(text),
    description: nullable(text),
    secret: boolean,
  }),
);

const summary: Fields<JobSummary> = {
  name: described(text, "The job's file name without .xml."),
  id: nullable(text),
  file: text,
  problems: arrayOf(fault),
  parameters: described(arrayOf(declaredParameter), 'Those that the job declares. With none, it takes any.'),
};
const status: Fields<ApiJob> = { ...summary, lastExecution: nullable(execution), nextTimeout: nullable(instant) };
const source: Fields<ApiExecutionJob> = { file: text, xml: text, outline: nullable(outline) };

export const jobSummary = named('JobSummary', record<JobSummary>(summary));
export const job = named('Job', record<ApiJob>(status));
export const jobDetails = named('JobDetails', record<ApiJobDetails>({ ...status, ...source, timers: arrayOf(timer) }));
export const jobSource = named('JobSource', record<ApiExecutionJob>(source));

export const validationResult = named(
  'ValidationResult',
  record<ValidationResult>({
    name: text,
    file: text,
    valid: boolean,
    problems: arrayOf(fault),
    warnings: arrayOf(fault),
  }),
);

const stepVolume = record<StepVolume>({ stepName: text, batchStatus, read: integer, rejected: integer });

export const volume = named(
  'Volume',
  record<Volume>({
    instanceId: integer,
    executionId: integer,
    batchStatus,
    createTime: instant,
    steps: arrayOf(stepVolume),
  }),
);
