import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { api, ApiError, request } from '../../api/request.js';
import type { Job, Preview, Timer } from '../../api/types.js';
import { useAction } from '../../api/use-action.js';
import { useResource } from '../../api/use-resource.js';
import { useSettled } from '../../api/use-settled.js';
import { Checkbox, CodeField, TextField } from '../../parts/fields.js';
import { Callout, Card } from '../../parts/layout.js';
import { ErrorNote, Loaded } from '../../parts/loaded.js';
import { announce } from '../../shell/notices.js';
import { href, navigate } from '../../shell/route.js';
import { NextTimes } from '../next-times.js';
import { TargetFields } from './target-fields.js';
import { infoFault, missingFromTiming, timingOf, type TimerDraft } from './timer-draft.js';
import { TroubleSection } from './trouble-section.js';
import { WhenSection } from './when-section.js';

interface TimerFormProps {
  initial: TimerDraft;
  isNew: boolean;
  save: (draft: TimerDraft) => Promise<Timer>;
  cancelHref: string;
}

export function TimerForm({ initial, isNew, save, cancelHref }: TimerFormProps): VNode {
  const [draft, setDraft] = useState(initial);
  const [sentId, setSentId] = useState('');
  const action = useAction();
  const form = useRef<HTMLFormElement>(null);
  const jobNames = useResource<Job[]>(api(['jobs']), { fixed: true }).data?.map(({ name }) => name) ?? [];
  const change = (changes: Partial<TimerDraft>): void => setDraft((current) => ({ ...current, ...changes }));
  const section = { draft, change, jobNames };

  const isTaken = action.error instanceof ApiError && action.error.code === 'DUPLICATE_TIMER';
  useEffect(() => form.current?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus(), [action.error]);
  const submit = (event: Event): void => {
    event.preventDefault();
    setSentId(draft.id);
    action.run(async () => {
      const { id } = await save(draft);
      announce(`${isNew ? 'Created' : 'Saved'} ${id}`);
      navigate(href(['timers', id]));
    });
  };

  return (
    <form class="timer-form" ref={form} onSubmit={submit}>
      <Card title="What">
        <div class="form-body">
          <div class="fields">
            <TextField
              label="Id"
              required
              disabled={!isNew}
              hint={isNew && 'Letters, digits and _ . : @ -'}
              error={isTaken && draft.id === sentId ? action.error?.message : undefined}
              value={draft.id}
              onChange={(id) => change({ id })}
            />
            <TextField
              label="Description"
              value={draft.description}
              onChange={(description) => change({ description })}
            />
          </div>
          <TargetFields {...section} />
          <details open={initial.info !== ''}>
            <summary>Info</summary>
            <CodeField
              label="Any JSON, handed to what it runs"
              error={infoFault(draft.info)}
              value={draft.info}
              onChange={(info) => change({ info })}
            />
          </details>
        </div>
      </Card>
      <WhenSection {...section} />
      <aside>
        <Card title="Preview">
          <LivePreview draft={draft} />
        </Card>
      </aside>
      <TroubleSection {...section} />
      {!isTaken && <ErrorNote error={action.error} />}
      <footer class="actions">
        <button type="submit" class="primary" aria-disabled={action.busy}>
          {isNew ? 'Create timer' : 'Save'}
        </button>
        <a class="button" href={cancelHref}>
          Cancel
        </a>
        {isNew && <Checkbox label="Create it paused" value={draft.paused} onChange={(paused) => change({ paused })} />}
      </footer>
    </form>
  );
}

function LivePreview({ draft }: { draft: TimerDraft }): VNode {
  const missing = missingFromTiming(draft);
  return (
    <div aria-live="polite">
      {missing ? <Callout tone="quiet">{missing}</Callout> : <ServerPreview timing={JSON.stringify(timingOf(draft))} />}
    </div>
  );
}

function ServerPreview({ timing }: { timing: string }): VNode {
  const preview = useResource<Preview>(useSettled(timing), {
    load: (body) => request('POST', api(['timers', 'preview']), JSON.parse(body)),
    keepPrevious: true,
  });
  return <Loaded from={preview}>{(data) => <NextTimes preview={data} />}</Loaded>;
}
