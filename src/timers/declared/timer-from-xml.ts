import { InvalidInputError } from '../../model/errors/errors.js';
import { timerOptions } from '../../model/timers/timer-options.js';
import type { TimerInput } from '../../model/timers/timer.js';
import { readXml, type XmlElement } from '../../xml/read-xml.js';
import { nestCalendar, nestSchedule } from '../definition/nest-schedule.js';

type Fields = Record<string, unknown>;

/** XML has only text. These fields are given their type; what does not fit it is left for `parseTimer` to refuse. */
const fieldTypes = new Map<string, string>([
  ['retry', 'integer'],
  ['held', 'boolean'],
  ['paused', 'boolean'],
  ['persistent', 'boolean'],
  ...timerOptions.map(([name, { type }]) => [name, type] as const),
]);

const scheduleElements = ['schedule', 'calendar'];
const parameterElements = ['parameter', 'property'];
const parameterLists = ['parameters', 'properties'];

/** Reads a `<timer>` element, as in `jobs/timers.xml`. Its values are checked when the timer is created or updated. */
export function timerFromXml(xml: string | Uint8Array): Promise<TimerInput> {
  return new Promise((resolve) => resolve(timerFromElement(readXml(xml, 'the timer')) as unknown as TimerInput));
}

export function timerFromElement(element: XmlElement): Fields {
  if (element.name !== 'timer') throw invalid(`<${element.name}> is not allowed here. Write <timer>.`);
  const named = (names: string[]): XmlElement[] => element.children.filter((child) => names.includes(child.name));
  const structured = [...scheduleElements, ...parameterElements, ...parameterLists];
  const { retry, retryDelay, deadline, deadlineFrom, deadlineJob, ...fields } = fieldsOf(element, structured);
  const schedules = named(scheduleElements).map(scheduleOf);
  const parameters = [...named(parameterElements), ...named(parameterLists).flatMap((list) => list.children)];
  return nestSchedule({
    ...fields,
    ...(schedules.length > 0 && { schedule: schedules.length === 1 ? schedules[0] : schedules }),
    ...(parameters.length > 0 && { parameters: Object.fromEntries(parameters.map(parameterOf)) }),
    ...((retry ?? retryDelay) !== undefined && { retry: { times: retry, delay: retryDelay } }),
    ...((deadline ?? deadlineFrom ?? deadlineJob) !== undefined && {
      deadline: { [String(deadline).includes(':') ? 'by' : 'within']: deadline, from: deadlineFrom, job: deadlineJob },
    }),
  });
}

function scheduleOf(element: XmlElement): Fields {
  const text = element.text.trim();
  if (element.name === 'calendar' && text) return { calendar: text, ...fieldsOf({ ...element, text: '' }) };
  return nestCalendar(fieldsOf(element));
}

function parameterOf({ name: tag, attributes, text, line }: XmlElement): [string, string] {
  const { name, value = text, ...others } = attributes;
  if (name && parameterElements.includes(tag) && Object.keys(others).length === 0) return [name, value];
  throw invalid(`the <${tag}> on line ${line} must be written <parameter name="…" value="…"/>.`);
}

/** A field is an attribute, or a child element as in `ejb-jar.xml`, and its name is kebab-case or camelCase. */
function fieldsOf(element: XmlElement, except: string[] = []): Fields {
  if (element.text.trim()) throw invalid(`<${element.name}> holds text. Give its values as attributes.`);
  const children = element.children.filter((child) => !except.includes(child.name));
  const written = [...Object.entries(element.attributes), ...children.map(childField)];
  const fields = new Map<string, unknown>();
  for (const [spelling, text] of written) {
    const name = spelling.replaceAll(/-(.)/g, (_, letter: string) => letter.toUpperCase());
    if (name === 'afterJob' || name === 'afterJobs') {
      const jobs = name === 'afterJob' ? [text] : text.split(',');
      fields.set('afterJobs', [fields.get('afterJobs') ?? [], jobs.map((job) => job.trim())].flat());
    } else if (fields.has(name)) throw invalid(`<${element.name}> has ${spelling} twice.`);
    else fields.set(name, valueOf(name, text));
  }
  return Object.fromEntries(fields);
}

function childField({ name, text, attributes, children, line }: XmlElement): [string, string] {
  if (children.length === 0 && Object.keys(attributes).length === 0) return [name, text.trim()];
  throw invalid(
    `the <${name}> on line ${line} is unknown, or may hold only text. A timer has <schedule>, <parameter> and <info>.`,
  );
}

function valueOf(name: string, written: string): unknown {
  const type = fieldTypes.get(name);
  if (type === 'text') return written;
  const text = written.trim();
  if (name === 'info') return jsonOrText(text);
  if (type === 'integer' && /^\d+$/.test(text)) return Number(text);
  if (type === 'boolean' && /^(true|false)$/i.test(text)) return /^t/i.test(text);
  return text;
}

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (/^[{[]/.test(text)) throw invalid(`info begins like JSON, but is not: ${(error as Error).message}.`);
    return text || null;
  }
}

function invalid(message: string): InvalidInputError {
  return new InvalidInputError('INVALID_TIMER', message);
}
