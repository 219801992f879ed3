import { execution } from './execution-schemas.js';
import { arrayOf, boolean, described, instant, integer, named, nullable, oneOf, record, text } from './schema.js';
import { timer } from './timer-schemas.js';

export const fault = named('Fault', record({ file: text, code: text, message: text }, { line: integer }));

const transition = record(
  { kind: oneOf(['next', 'end', 'fail', 'stop']), on: text },
  { to: text, exitStatus: text, restart: text },
);

const element = named(
  'OutlineElement',
  record(
    {
      kind: oneOf(['step', 'flow', 'split', 'decision']),
      id: text,
      refs: arrayOf(text),
      transitions: arrayOf(transition),
      children: arrayOf({ $ref: '#/components/schemas/OutlineElement' }),
    },
    { next: text, type: oneOf(['chunk', 'batchlet']), partitioned: boolean },
  ),
);

const outline = named(
  'JobOutline',
  record({
    id: text,
    parameters: arrayOf(record({ name: text, default: nullable(text) })),
    elements: arrayOf(element),
  }),
);

const summary = {
  name: described(text, "The job's file name without .xml."),
  id: nullable(text),
  file: text,
  problems: arrayOf(fault),
};
const status = { ...summary, lastExecution: nullable(execution), nextTimeout: nullable(instant) };
const source = { file: text, xml: text, outline: nullable(outline) };

export const jobSummary = named('JobSummary', record(summary));
export const job = named('Job', record(status));
export const jobDetails = named('JobDetails', record({ ...status, ...source, timers: arrayOf(timer) }));
export const jobSource = named('JobSource', record(source));

export const validationResult = named(
  'ValidationResult',
  record({ name: text, file: text, valid: boolean, problems: arrayOf(fault), warnings: arrayOf(fault) }),
);
