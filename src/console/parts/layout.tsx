import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId } from 'preact/hooks';
import { Icon, type IconName } from './icon.js';
import type { Tone } from './status.js';

interface PageProps {
  title: string;
  parent?: { label: string; href: string };
  badges?: ComponentChildren;
  subtitle?: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Page({ title, parent, badges, subtitle, actions, children }: PageProps): VNode {
  useEffect(() => {
    document.title = `${title} · batchwright`;
  }, [title]);
  return (
    <>
      <header class="page-header">
        <div>
          {parent && (
            <a class="parent" href={parent.href}>
              ‹ {parent.label}
            </a>
          )}
          <div class="page-title">
            <h1>{title}</h1>
            {badges}
          </div>
          {subtitle && <p class="muted">{subtitle}</p>}
        </div>
        <div class="actions">{actions}</div>
      </header>
      {children}
    </>
  );
}

interface CardProps {
  title: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        {aside && <div class="aside">{aside}</div>}
      </header>
      {children}
    </section>
  );
}

/** What stands in place of a list with nothing in it, and says how something gets there. */
export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export const toneIcons: Record<Tone, IconName> = {
  good: 'check',
  bad: 'cross',
  warn: 'warning',
  busy: 'info',
  quiet: 'info',
};

export function Callout({ tone, role, children }: { tone: Tone; role?: 'alert'; children: ComponentChildren }): VNode {
  return (
    <div class={`callout tone-${tone}`} role={role}>
      <Icon name={toneIcons[tone]} />
      <div>{children}</div>
    </div>
  );
}

/** Labelled values. Those that are absent are left out. */
export function Facts({ of, strip }: { of: Record<string, ComponentChildren>; strip?: boolean }): VNode {
  return (
    <dl class={strip ? 'facts-strip' : 'facts'}>
      {Object.entries(of)
        .filter(([, value]) => value)
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export interface Tab {
  label: string;
  href: string;
  current: boolean;
  count?: string;
}

/** Links between sibling views. */
export function Tabs({ label, tabs }: { label: string; tabs: Tab[] }): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map((tab) => (
        <a key={tab.label} href={tab.href} aria-current={tab.current ? 'page' : undefined}>
          {tab.label} {tab.count && <span class="count">{tab.count}</span>}
        </a>
      ))}
    </nav>
  );
}
