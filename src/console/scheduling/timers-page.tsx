import type { ComponentChildren, VNode } from 'preact';
import { Icon } from '../parts/icon.js';
import { Page, Tabs } from '../parts/layout.js';
import { href, useRoute } from '../shell/route.js';
import { IfWritable } from '../shell/session.js';

const sections = { timers: 'Timers', ledger: 'Ledger', calendars: 'Business calendars' };

/** The frame that the list of timers, the ledger and the calendars share. */
export function TimersPage({ children }: { children: ComponentChildren }): VNode {
  const [current] = useRoute().path;
  const tabs = Object.entries(sections).map(([name, label]) => ({
    label,
    href: href([name]),
    current: name === current,
  }));
  const create = (
    <IfWritable>
      <a class="button primary" href={href(['new-timer'])}>
        <Icon name="plus" />
        New timer
      </a>
    </IfWritable>
  );
  return (
    <Page title="Timers" actions={create}>
      <Tabs label="Timers" tabs={tabs} />
      {children}
    </Page>
  );
}
