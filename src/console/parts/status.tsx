import type { ComponentChildren, VNode } from 'preact';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import { Icon, type IconName } from './icon.js';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'quiet';

export interface Look {
  tone: Tone;
  icon: IconName;
  label: string;
}

export const statusLooks: Record<BatchStatus, Look> = {
  STARTING: { tone: 'busy', icon: 'clock', label: 'Starting' },
  STARTED: { tone: 'busy', icon: 'spinner', label: 'Running' },
  STOPPING: { tone: 'warn', icon: 'spinner', label: 'Stopping' },
  STOPPED: { tone: 'warn', icon: 'stop', label: 'Stopped' },
  FAILED: { tone: 'bad', icon: 'cross', label: 'Failed' },
  COMPLETED: { tone: 'good', icon: 'check', label: 'Completed' },
  ABANDONED: { tone: 'quiet', icon: 'slash', label: 'Abandoned' },
};

export function Badge({
  tone = 'quiet',
  icon,
  children,
}: {
  tone?: Tone;
  icon?: IconName;
  children: ComponentChildren;
}): VNode {
  return (
    <span class={`badge tone-${tone}`}>
      {icon && <Icon name={icon} />}
      {children}
    </span>
  );
}

export function Status({ of }: { of: BatchStatus }): VNode {
  const { label, ...look } = statusLooks[of];
  return <Badge {...look}>{label}</Badge>;
}

/** A status as its icon alone, where there is no room for the word. */
export function StatusIcon({ of }: { of: BatchStatus }): VNode {
  const { tone, icon, label } = statusLooks[of];
  return (
    <span class={`status-icon tone-${tone}`} role="img" aria-label={label} title={label}>
      <Icon name={icon} />
    </span>
  );
}
