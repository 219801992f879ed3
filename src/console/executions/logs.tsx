import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { api, request } from '../api/request.js';
import type { LogLine } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { counted } from '../format/amounts.js';
import { wallTime } from '../format/zoned-time.js';
import { SelectField, TextField } from '../parts/fields.js';
import { Empty } from '../parts/layout.js';
import { Loaded } from '../parts/loaded.js';
import { useObserved } from '../shell/observable.js';
import { displayZone } from '../shell/preferences.js';

type Level = LogLine['level'];

const levels: Level[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];
const levelOptions = [
  ['trace', 'All levels'],
  ['info', 'Info and above'],
  ['warn', 'Warnings and errors'],
  ['error', 'Errors'],
] as const;
const linesPerRequest = 1000;
const linesShown = 500;

export function Logs({ executionId, running }: { executionId: number; running: boolean }): VNode {
  // Partitions may store their lines out of order, so the whole log is read afresh when the execution ends.
  const lines = useResource<LogLine[]>(`${executionId} ${running}`, {
    load: (_, known = []) => withNewLines(executionId, known),
    isBusy: () => running,
    keepPrevious: true,
  });
  return (
    <Loaded from={lines}>
      {(all) =>
        all.length > 0 ? (
          <LogViewer lines={all} />
        ) : (
          <Empty title="No log lines">
            What artifacts write through <code>context.log</code> appears here.
          </Empty>
        )
      }
    </Loaded>
  );
}

/** The server caps an execution's log, so all of it can be read. */
async function withNewLines(executionId: number, known: LogLine[]): Promise<LogLine[]> {
  const query = { after: known.at(-1)?.logId, limit: linesPerRequest };
  const page = await request<LogLine[]>('GET', api(['executions', executionId, 'logs'], query));
  return page.length < linesPerRequest ? known.concat(page) : withNewLines(executionId, known.concat(page));
}

function LogViewer({ lines }: { lines: readonly LogLine[] }): VNode {
  const [search, setSearch] = useState('');
  const [lowest, setLowest] = useState<Level>('trace');
  const [limit, setLimit] = useState(linesShown);
  const zone = useObserved(displayZone);
  const pane = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  useLayoutEffect(() => {
    if (following.current) pane.current?.scrollTo(0, pane.current.scrollHeight);
  }, [lines.length]);
  const onScroll = ({
    currentTarget: { scrollHeight, scrollTop, clientHeight },
  }: {
    currentTarget: HTMLElement;
  }): void => {
    following.current = scrollHeight - scrollTop - clientHeight < 24;
  };
  const matching = lines.filter(
    (line) =>
      levels.indexOf(line.level) >= levels.indexOf(lowest) &&
      (!search || `${sourceOf(line)} ${line.message} ${fieldsOf(line)}`.toLowerCase().includes(search.toLowerCase())),
  );
  return (
    <>
      <div class="toolbar filters">
        <TextField label="Search" type="search" value={search} onChange={setSearch} />
        <SelectField<Level> label="Level" value={lowest} options={levelOptions} onChange={setLowest} />
        <span class="muted small">
          {counted(matching.length, 'line')}, times in {zone}
        </span>
      </div>
      <div class="log" ref={pane} role="log" aria-label="Log lines" tabIndex={0} onScroll={onScroll}>
        {matching.length > limit && (
          <button type="button" class="link" onClick={() => setLimit(limit + linesShown)}>
            Show earlier lines
          </button>
        )}
        {matching.slice(-limit).map((line) => (
          <div key={line.logId} class={`log-line level-${line.level}`}>
            <time class="muted" dateTime={line.time} title={line.time}>
              {wallTime(line.time, zone).clock}
            </time>
            <b>{line.level}</b>
            <span>
              <span class="muted">{sourceOf(line)}</span> {line.message} <span class="muted">{fieldsOf(line)}</span>
            </span>
          </div>
        ))}
      </div>
    </>
  );
}

function sourceOf({ stepName, partition }: LogLine): string {
  return `${stepName ?? ''}${partition === null ? '' : `[${partition}]`}`;
}

function fieldsOf({ fields }: LogLine): string {
  return Object.entries(fields)
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
    .join(' ');
}
