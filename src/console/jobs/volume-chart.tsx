import type { VNode } from 'preact';
import { api } from '../api/request.js';
import type { Volume } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { counted, formatCount } from '../format/amounts.js';
import { Icon } from '../parts/icon.js';
import { Card, Facts } from '../parts/layout.js';
import { ExecutionLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { statusLooks } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { href } from '../shell/route.js';
import { isUnusual, type UsualVolume, usualVolume } from './usual-volume.js';

/** One step of one job instance. */
type Run = Volume['steps'][number] & Pick<Volume, 'executionId' | 'createTime'>;

/** A first load of all rows must not flatten the others, so the scale ends at this many times the usual. */
const tallest = 2.5;

/** A chart for each chunk step, since two steps may read the same rows. A job with none has no card. */
export function Volumes({ name }: { name: string }): VNode | null {
  const volumes = useResource<Volume[]>(api(['jobs', name, 'volumes']));
  const newestFirst = (volumes.data ?? []).flatMap(({ executionId, createTime, steps }) =>
    steps.map((step) => ({ ...step, executionId, createTime })),
  );
  const stepNames = [...new Set(newestFirst.map(({ stepName }) => stepName))];
  if (stepNames.length === 0) return null;
  return (
    <Card title="Rows over time">
      <Loaded from={volumes}>
        {() => (
          <>
            {stepNames.map((stepName) => (
              <StepVolumes
                key={stepName}
                name={stepName}
                runs={newestFirst.filter((run) => run.stepName === stepName)}
              />
            ))}
          </>
        )}
      </Loaded>
    </Card>
  );
}

function StepVolumes({ name, runs }: { name: string; runs: Run[] }): VNode {
  const completed = runs.filter(({ batchStatus }) => batchStatus === 'COMPLETED');
  const usual = usualVolume(completed.map(({ read }) => read));
  const [latest] = completed;
  const unusual = completed.filter(({ read }) => isUnusual(read, usual));
  const most = Math.max(1, ...runs.map(({ read }) => read));
  const top = usual?.rows ? Math.min(most, usual.rows * tallest) : most;
  return (
    <section class="volumes" aria-label={`Rows of ${name}`}>
      <Facts
        strip
        of={{
          Step: name,
          'Last read': latest && (
            <>
              {formatCount(latest.read)}
              {unusual.includes(latest) && (
                <span class="unusual tone-warn">
                  <Icon name="warning" /> {noteOn(latest, usual)}
                </span>
              )}
            </>
          ),
          'Last rejected': latest && formatCount(latest.rejected),
          'Usually read': usual && formatCount(usual.rows),
        }}
      />
      <div
        class="volume-bars"
        role="img"
        aria-label={`Rows read and rejected in ${counted(runs.length, 'run')}, ${formatCount(unusual.length)} of an unusual size. The table below has the figures.`}
      >
        {runs.toReversed().map((run) => (
          <Bar key={run.executionId} run={run} top={top} usual={usual} />
        ))}
        {usual && <hr style={{ bottom: `${(usual.rows / top) * 100}%` }} />}
      </div>
      <div class="volume-axis small muted">
        <Time at={runs.at(-1)!.createTime} />
        <span class="volume-legend" aria-hidden="true">
          <span class="tone-busy">Read</span>
          <span class="tone-bad">Rejected</span>
          <span class="tone-warn">Unusual size</span>
          <span class="tone-quiet">Unfinished</span>
          {usual && <span class="usual">Usual</span>}
        </span>
        <Time at={runs[0]!.createTime} />
      </div>
      <details>
        <summary>As a table</summary>
        <Table
          label={`Rows of ${name} in each run`}
          rows={runs}
          rowKey={({ executionId }) => executionId}
          columns={[
            { title: 'Execution', kind: 'lead', cell: ({ executionId }) => <ExecutionLink id={executionId} /> },
            { title: 'Started', cell: ({ createTime }) => <Time at={createTime} /> },
            { title: 'Read', kind: 'number', cell: ({ read }) => formatCount(read) },
            { title: 'Rejected', kind: 'number', cell: ({ rejected }) => formatCount(rejected) },
            { title: 'Note', cell: (run) => noteOn(run, usual) },
          ]}
        />
      </details>
    </section>
  );
}

/** The table has the same links for the keyboard. */
function Bar({ run, top, usual }: { run: Run; top: number; usual: UsualVolume | undefined }): VNode {
  const { executionId, batchStatus, read, rejected } = run;
  const isFinished = batchStatus === 'COMPLETED';
  const note = noteOn(run, usual);
  const figures = `#${executionId}: ${formatCount(read)} read, ${formatCount(rejected)} rejected`;
  return (
    <a
      class={`tone-${!isFinished ? 'quiet' : note ? 'warn' : 'busy'}`}
      href={href(['executions', executionId])}
      title={note ? `${figures}. ${note}` : figures}
      tabIndex={-1}
    >
      <i class={read > top ? 'cut' : undefined} style={{ height: `${Math.min(1, read / top) * 100}%` }}>
        {note && <Icon name={isFinished ? 'warning' : statusLooks[batchStatus].icon} />}
        {rejected > 0 && (
          <b class="tone-bad" style={{ height: `${Math.min(1, rejected / Math.max(1, read)) * 100}%` }} />
        )}
      </i>
    </a>
  );
}

function noteOn({ batchStatus, read }: Run, usual: UsualVolume | undefined): string {
  if (batchStatus !== 'COMPLETED') return statusLooks[batchStatus].label;
  return usual && isUnusual(read, usual) ? `${formatCount((100 * read) / usual.rows)}% of the usual` : '';
}
