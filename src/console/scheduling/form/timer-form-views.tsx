import type { ComponentChildren, VNode } from 'preact';
import { api, request } from '../../api/request.js';
import type { Timer } from '../../api/types.js';
import { useResource } from '../../api/use-resource.js';
import { Callout, Page } from '../../parts/layout.js';
import { Loaded } from '../../parts/loaded.js';
import { href, useRoute } from '../../shell/route.js';
import { useSession } from '../../shell/session.js';
import { newTimerDraft, timerDraftOf, timerOf, type TimerDraft } from './timer-draft.js';
import { TimerForm } from './timer-form.js';

/** The console never learns a secret, so the server takes a copy's from the original. */
function create(draft: TimerDraft, secretsFrom?: string): Promise<Timer> {
  return request('POST', api(['timers'], { secretsFrom }), { ...timerOf(draft), paused: draft.paused });
}

export function NewTimerView(): VNode {
  const initial = newTimerDraft(useRoute().query.get('job') ?? '', useSession().timezone);
  const parent = { label: 'Timers', href: href(['timers']) };
  return (
    <Page title="New timer" parent={parent}>
      <UnlessReadOnly>
        <TimerForm initial={initial} isNew save={create} cancelHref={parent.href} />
      </UnlessReadOnly>
    </Page>
  );
}

export function StoredTimerFormView({ id, purpose }: { id: string; purpose: 'edit' | 'duplicate' }): VNode {
  const timer = useResource<Timer>(api(['timers', id]), { fixed: true });
  const parent = { label: id, href: href(['timers', id]) };
  const replace = (draft: TimerDraft): Promise<Timer> => request('PUT', api(['timers', id]), timerOf(draft));
  return (
    <Page title={`${purpose === 'edit' ? 'Edit' : 'Duplicate'} ${id}`} parent={parent}>
      <UnlessReadOnly>
        <Loaded from={timer}>
          {(stored) =>
            purpose === 'edit' ? (
              <TimerForm initial={timerDraftOf(stored)} isNew={false} save={replace} cancelHref={parent.href} />
            ) : (
              <TimerForm
                initial={{ ...timerDraftOf(stored), id: `${id}-copy` }}
                isNew
                save={(draft) => create(draft, id)}
                cancelHref={parent.href}
              />
            )
          }
        </Loaded>
      </UnlessReadOnly>
    </Page>
  );
}

function UnlessReadOnly({ children }: { children: ComponentChildren }): VNode {
  return useSession().readOnly ? (
    <Callout tone="quiet">This login is read-only, so it cannot change timers.</Callout>
  ) : (
    <>{children}</>
  );
}
