import { randomUUID } from 'node:crypto';
import { formatDuration, parseDuration } from '../../model/values/duration.js';
import { messageOf } from '../../model/errors/errors.js';
import type { JobParameters } from '../../model/executions/execution.js';
import { filePolicies, fileScheduleOf } from '../../model/timers/file-schedule.js';
import type { TargetKind, TimerDefinition } from '../../model/timers/timer-definition.js';
import {
  mapTimerOptions,
  type TimerOption,
  type TimerOptions,
  timerOptions,
} from '../../model/timers/timer-options.js';
import type { Timer, TimerDeadline, TimerInput, TimerRetry } from '../../model/timers/timer.js';
import { InputFields, isRecord, isStorable, shown } from '../../schedule/input-fields.js';
import { parseTimeOfDay } from '../../schedule/parse-instant.js';
import { scheduleFields } from '../../schedule/parse-schedule.js';
import { parseTiming, timingFields } from '../../schedule/parse-timing.js';

/** A timer that has been checked as far as it can be without the project and the database. */
export interface ParsedTimer {
  id: string;
  definition: TimerDefinition;
  persistent: boolean;
  paused: boolean | undefined;
}

export const targetKinds = ['job', 'callback', 'event'] as const;
const optionFields = ['method', 'parameters', 'info', ...timerOptions.map(([name]) => name), 'retry', 'deadline'];
/** What a `Timer` has beyond its input. They are ignored, so that one can be sent back as it was read. */
const outputFields = Object.keys({
  summary: true,
  nextTimeout: true,
  timeRemaining: true,
  source: true,
  declaredIn: true,
  problem: true,
  warnings: true,
  createTime: true,
  createdBy: true,
  lastUpdatedTime: true,
  updatedBy: true,
  pausedBy: true,
} satisfies Record<Exclude<keyof Timer, keyof TimerInput>, true>);
const knownFields = ['id', ...targetKinds, ...timingFields, ...optionFields, 'persistent', 'paused', ...outputFields];

const ownParameters = ['timerId', 'scheduledTime', 'scheduledDate'];
const MAX_PAYLOAD = 256 * 1024;
const CALLBACK_RETRY: TimerRetry = { times: 3, delay: '1s' };

/** The fields of a timer, with any that it cannot have refused. */
export function timerFieldsOf(input: unknown): InputFields {
  const misplaced = isRecord(input) && scheduleFields.find((name) => !knownFields.includes(name) && input[name]);
  if (misplaced) {
    const fields = new InputFields({}, 'The timer', [], 'INVALID_TIMER');
    throw fields.invalid(`${misplaced} belongs in the timer's schedule: { "schedule": { "${misplaced}": … } }.`);
  }
  return new InputFields(input, 'The timer', knownFields, 'INVALID_TIMER');
}

/** Checks a timer that may have come from anywhere, and fills in its defaults. */
export function parseTimer(input: unknown, now: number, stored?: TimerDefinition): ParsedTimer {
  const fields = timerFieldsOf(input);
  const id = idOf(fields);
  const { kind, target, method } = targetOf(fields);
  const definition: TimerDefinition = {
    kind,
    target,
    method,
    ...parseTiming(fields, now, stored?.schedules),
    parameters: parametersOf(fields),
    secretNames: [],
    info: infoOf(fields),
    ...(mapTimerOptions((option, name) => optionOf(fields, name, option) ?? option.default) as TimerOptions),
    retry: retryOf(fields, kind),
    deadline: deadlineOf(fields),
  };
  if (definition.deadline?.from && !fileScheduleOf(definition))
    throw fields.invalid('deadline.from goes only with onFile.');
  return {
    id,
    definition: fileScheduleOf(definition) ? forFiles(definition, fields) : definition,
    persistent: fields.boolean('persistent') ?? true,
    paused: fields.boolean('paused'),
  };
}

/** Gives a timer that waits for files its own defaults, and refuses what would drop a file or have no effect. */
function forFiles(definition: TimerDefinition, fields: InputFields): TimerDefinition {
  const { missed, overlap, parameters, businessCalendar, deadline } = definition;
  if (fields.has('missed') && missed !== 'all') {
    throw fields.invalid(`missed is "${missed}", which would drop files. With onFile, leave it out.`);
  }
  if (fields.has('overlap') && overlap === 'skip') {
    throw fields.invalid('overlap is "skip", which would drop files. With onFile, choose queue or allow.');
  }
  if (Object.hasOwn(parameters, 'file'))
    throw fields.invalid('The timer sets the parameter file itself. Leave it out.');
  if (businessCalendar && !deadline?.by) {
    throw fields.invalid(
      'With onFile, a business calendar only says on which days a file is expected. Give a deadline such as 06:00 too.',
    );
  }
  return { ...definition, ...filePolicies, ...(overlap === 'allow' && { overlap }) };
}

export function isTimerId(id: unknown): id is string {
  return typeof id === 'string' && /^(?!\.+$)[\p{L}\p{N}_.:@$][\p{L}\p{M}\p{N}_.:@$-]{0,199}$/u.test(id);
}

function idOf(fields: InputFields): string {
  const id = fields.any('id') ?? randomUUID();
  if (isTimerId(id)) return id;
  throw fields.invalid(
    `id is ${shown(id)}, but must be 1 to 200 letters, digits and _ . : @ -, such as nightly-orders.`,
  );
}

function targetOf(fields: InputFields): { kind: TargetKind; target: string; method: string | null } {
  const [kind, ...others] = targetKinds.filter((name) => fields.text(name, 200));
  if (!kind || others.length > 0) throw fields.invalid('The timer needs exactly one of job, callback and event.');
  const method = fields.text('method', 200) || null;
  if (method && kind !== 'callback') throw fields.invalid('method goes only with callback.');
  const target = fields.text(kind) ?? '';
  return { kind, target: kind === 'job' ? target.replace(/\.xml$/i, '') : target, method };
}

function optionOf(fields: InputFields, name: string, option: TimerOption): unknown {
  switch (option.type) {
    case 'text':
      return fields.text(name, option.maxLength) || undefined;
    case 'choice':
      return fields.oneOf(name, option.choices);
    case 'integer':
      return fields.integer(name, option.min, option.max);
    case 'boolean':
      return fields.boolean(name);
  }
}

function parametersOf(fields: InputFields): JobParameters {
  const given = fields.any('parameters') ?? {};
  if (!isRecord(given)) throw fields.invalid('parameters must be an object of names and text values.');
  const entries = Object.entries(given).map(([name, value]): [string, string] => {
    if (ownParameters.includes(name))
      throw fields.invalid(`The timer sets the parameter ${name} itself. Leave it out.`);
    // The value is left out of the message, since it may be a secret.
    const text = ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : undefined;
    if (name && text !== undefined && isStorable(name) && isStorable(text)) return [name, text];
    throw fields.invalid(`The parameter ${shown(name)} must have a name, and a value that is text.`);
  });
  if (JSON.stringify(entries).length > MAX_PAYLOAD) throw fields.invalid('parameters may take at most 256 KB.');
  return Object.fromEntries(entries);
}

function infoOf(fields: InputFields): unknown {
  let json: string | undefined;
  try {
    json = JSON.stringify(fields.any('info') ?? null);
  } catch (error) {
    throw fields.invalid(`info must be a JSON value: ${messageOf(error).split('\n')[0]}.`);
  }
  if (json === undefined || json.length > MAX_PAYLOAD) throw fields.invalid('info must be JSON of at most 256 KB.');
  return JSON.parse(json);
}

function retryOf(timer: InputFields, kind: TargetKind): TimerRetry | null {
  const given = timer.any('retry');
  if (given === undefined) return kind === 'callback' ? CALLBACK_RETRY : null;
  if (kind === 'event') throw timer.invalid('An event is not retried, since its other observers would get it twice.');
  const input = typeof given === 'number' ? { times: given } : given;
  const fields = new InputFields(input, 'retry', ['times', 'delay'], 'INVALID_TIMER');
  const delay = fields.text('delay') ?? (kind === 'job' ? '1m' : CALLBACK_RETRY.delay);
  return { times: fields.integer('times', 0, 1000) ?? 3, delay: formatDuration(parseDuration(delay, 'retry.delay')) };
}

function deadlineOf(timer: InputFields): TimerDeadline | null {
  const given = timer.any('deadline');
  if (given === undefined) return null;
  const input = typeof given === 'string' ? { [given.includes(':') ? 'by' : 'within']: given } : given;
  const fields = new InputFields(input, 'deadline', ['by', 'from', 'within', 'job'], 'INVALID_TIMER');
  const by = fields.text('by');
  const within = fields.text('within');
  const job = fields.text('job', 200);
  if (!by === !within) throw fields.invalid('deadline needs one of by (such as 20:00) and within (such as 2h).');
  if (by && parseTimeOfDay(by) === null) throw fields.invalid(`deadline.by is ${shown(by)}, but must be like 20:00.`);
  const from = fields.text('from')?.trim();
  if (from && !by) throw fields.invalid('deadline.from goes only with a time of day to be done by, such as 06:00.');
  if (from && parseTimeOfDay(from) === null)
    throw fields.invalid(`deadline.from is ${shown(from)}, but must be like 22:00.`);
  const limit = by
    ? { by: by.trim(), ...(from && { from }) }
    : { within: formatDuration(parseDuration(within ?? '', 'deadline.within')) };
  return job ? { ...limit, job } : limit;
}
