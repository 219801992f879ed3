import type { VNode } from 'preact';
import { connection } from '../api/changes.js';
import { request } from '../api/request.js';
import type { Session } from '../api/types.js';
import { useAction } from '../api/use-action.js';
import { SelectField } from '../parts/fields.js';
import { Icon, type IconName } from '../parts/icon.js';
import { ErrorNote } from '../parts/loaded.js';
import { Badge } from '../parts/status.js';
import { useObserved } from './observable.js';
import { displayZone, theme, themes, zoneNames } from './preferences.js';
import { href } from './route.js';

/** Each link leads to its first section, and is current in all of them. */
const links: { label: string; icon: IconName; sections: string[] }[] = [
  { label: 'Overview', icon: 'overview', sections: [''] },
  { label: 'Jobs', icon: 'job', sections: ['jobs'] },
  { label: 'Executions', icon: 'list', sections: ['executions'] },
  { label: 'Timers', icon: 'clock', sections: ['timers', 'new-timer', 'ledger', 'calendars'] },
  { label: 'Alerts', icon: 'bell', sections: ['alerts'] },
  { label: 'Workers', icon: 'worker', sections: ['workers'] },
];

const connectionLabels = { connecting: 'Connecting', live: 'Live', lost: 'Reconnecting' };

export function TopBar({ section, session }: { section: string; session: Session | undefined }): VNode {
  const state = useObserved(connection);
  return (
    <header class="top-bar">
      <a class="brand" href={href([])}>
        <img src="icon.svg" alt="" width={22} height={22} />
        batchwright
      </a>
      <nav aria-label="Main">
        {links.map(({ label, icon, sections }) => (
          <a
            key={label}
            href={href(sections.slice(0, 1))}
            aria-current={sections.includes(section) ? 'page' : undefined}
          >
            <Icon name={icon} />
            {label}
          </a>
        ))}
      </nav>
      {session?.readOnly && <Badge icon="lock">Read-only</Badge>}
      <span class={`connection connection-${state}`}>{connectionLabels[state]}</span>
      <button type="button" class="bare" popovertarget="preferences" aria-label="Preferences" title="Preferences">
        <Icon name="settings" />
      </button>
      <Preferences session={session} />
    </header>
  );
}

function Preferences({ session }: { session: Session | undefined }): VNode {
  const logout = useAction();
  const logOut = async (): Promise<void> => {
    await request('POST', 'logout');
    location.reload();
  };
  return (
    <div id="preferences" popover="auto">
      <SelectField label="Theme" value={useObserved(theme)} options={themes} onChange={(name) => theme.set(name)} />
      <SelectField
        label="Show times in"
        value={useObserved(displayZone)}
        options={zoneNames().map((zone) => [zone, zone])}
        onChange={(zone) => displayZone.set(zone)}
      />
      {session?.via === 'session' && (
        <button type="button" onClick={() => logout.run(logOut)}>
          Log out {session.user}
        </button>
      )}
      <ErrorNote error={logout.error} />
      <p class="muted small">batchwright {session?.version}</p>
    </div>
  );
}
