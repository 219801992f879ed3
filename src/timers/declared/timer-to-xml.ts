import { timerOptionsOf } from '../../model/timers/timer-options.js';
import type { Schedule } from '../../model/timers/timer-schedule.js';
import type { Timer } from '../../model/timers/timer.js';

type Attributes = Record<string, string | number | boolean | null | undefined>;

/** A timer as the `<timer>` element of `jobs/timers.xml`, which `timerFromXml` reads back. */
export function timerToXml(timer: Timer): string {
  const { id, job, callback, method, event, retry, deadline } = timer;
  const attributes = attributesOf({
    id,
    job,
    callback,
    method,
    event,
    ...timerOptionsOf(timer),
    businessCalendar: timer.businessCalendar,
    onClosedDay: timer.onClosedDay,
    retry: retry?.times,
    retryDelay: retry?.delay,
    deadline: deadline?.by ?? deadline?.within,
    deadlineFrom: deadline?.from,
    deadlineJob: deadline?.job,
    persistent: timer.persistent ? undefined : false,
    paused: timer.paused || undefined,
    nextTimeout: timer.nextTimeout && new Date(timer.nextTimeout).toISOString(),
  });
  const children = [
    ...[timer.schedule].flat().map(scheduleElement),
    ...Object.entries(timer.parameters).map(([name, value]) => `<parameter${attributesOf({ name, value })}/>`),
    ...(timer.info === null ? [] : [`<info>${escaped(JSON.stringify(timer.info), /[<>&]/g)}</info>`]),
  ];
  return `<timer${attributes}>\n${children.map((child) => `  ${child}\n`).join('')}</timer>`;
}

function scheduleElement({ calendar, afterJobs = [], ...rest }: Schedule): string {
  const ownAttributes = calendar && Object.keys(calendar).length === 0 ? { hour: '0' } : calendar;
  const tag = `<schedule${attributesOf({ ...ownAttributes, ...rest })}`;
  const jobs = afterJobs.map((job) => `<after-job>${escaped(job, /[<>&]/g)}</after-job>`).join('');
  return jobs ? `${tag}>${jobs}</schedule>` : `${tag}/>`;
}

function attributesOf(attributes: Attributes): string {
  return Object.entries(attributes)
    .filter(([, value]) => value !== null && value !== undefined)
    .map(([name, value]) => {
      const kebabCase = name.replaceAll(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
      return ` ${kebabCase}="${escaped(String(value), /[<>&"\t\n\r]/g)}"`;
    })
    .join('');
}

const entities: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;' };

function escaped(text: string, special: RegExp): string {
  // XML cannot hold other control characters, not even as references.
  return text
    .replaceAll(/[^\t\n\r -\uFFFD]/g, '\uFFFD')
    .replaceAll(special, (character) => entities[character] ?? `&#${character.charCodeAt(0)};`);
}
