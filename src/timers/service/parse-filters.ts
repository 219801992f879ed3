import { parseDuration } from '../../model/values/duration.js';
import { occurrenceOutcomes, type OccurrenceOutcome } from '../../model/timers/timer-occurrence.js';
import type { TimerFilter } from '../../model/timers/timer-service.js';
import type { OccurrenceQuery } from '../../repository/timers/occurrences.js';
import { InputFields, shown } from '../../schedule/input-fields.js';
import { parseInstant } from '../../schedule/parse-instant.js';
import type { Zone } from '../../schedule/zone.js';

const MAX_ROWS = 1_000_000_000;

export function parseTimerFilter(input: unknown): TimerFilter {
  const known = ['job', 'callback', 'event', 'paused', 'search', 'limit', 'offset'];
  const fields = new InputFields(input, 'The filter', known, 'INVALID_OPTION');
  return {
    job: fields.text('job'),
    callback: fields.text('callback'),
    event: fields.text('event'),
    search: fields.text('search'),
    paused: fields.boolean('paused'),
    limit: fields.integer('limit', 0, MAX_ROWS),
    offset: fields.integer('offset', 0, MAX_ROWS),
  };
}

export function parseHistoryFilter(input: unknown, zone: Zone, now: number): Omit<OccurrenceQuery, 'self'> {
  const known = ['outcome', 'troubled', 'since', 'until', 'limit', 'offset'];
  const fields = new InputFields(input, 'The filter', known, 'INVALID_OPTION');
  const bound = (name: string, edge: 'first' | 'last'): Date | undefined => {
    const value = fields.any(name);
    if (value === undefined) return undefined;
    const isDuration = typeof value === 'string' && /^[\d.]+ ?[a-z]/i.test(value);
    return new Date(isDuration ? now - parseDuration(value, name) : parseInstant(value, zone, name, edge));
  };
  return {
    outcomes: outcomesOf(fields),
    troubled: fields.boolean('troubled'),
    since: bound('since', 'first'),
    until: bound('until', 'last'),
    limit: fields.integer('limit', 0, MAX_ROWS) ?? 1000,
    offset: fields.integer('offset', 0, MAX_ROWS),
  };
}

function outcomesOf(fields: InputFields): OccurrenceOutcome[] {
  const given: unknown[] = [fields.any('outcome') ?? []].flat();
  if (given.length === 0) return occurrenceOutcomes.filter((outcome) => outcome !== 'waiting');
  return given.map((value) => {
    const outcome = occurrenceOutcomes.find((known) => known === value);
    if (outcome) return outcome;
    throw fields.invalid(`outcome is ${shown(value)}, but must be one of ${occurrenceOutcomes.join(', ')}.`);
  });
}
