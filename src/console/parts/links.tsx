import type { VNode } from 'preact';
import { href } from '../shell/route.js';

export function JobLink({ name }: { name: string }): VNode {
  return <a href={href(['jobs', name])}>{name}</a>;
}

export function TimerLink({ id }: { id: string }): VNode {
  return <a href={href(['timers', id])}>{id}</a>;
}

export function ExecutionLink({ id, job }: { id: number; job?: string }): VNode {
  return (
    <a href={href(['executions', id])}>
      {job} <span class={job ? 'id' : 'number'}>#{id}</span>
    </a>
  );
}
