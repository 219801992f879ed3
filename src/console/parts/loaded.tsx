import type { ComponentChildren, VNode } from 'preact';
import { formatProblem, type Problem } from '../../model/errors/errors.js';
import { ApiError } from '../api/request.js';
import type { Resource } from '../api/use-resource.js';
import { Callout } from './layout.js';

export function Problems({ of }: { of: readonly Problem[] }): VNode {
  return (
    <ul class="problems">
      {of.map((problem) => (
        <li>{formatProblem(problem)}</li>
      ))}
    </ul>
  );
}

export function ErrorNote({ error }: { error: Error | undefined }): VNode | null {
  if (!error) return null;
  const problems = error instanceof ApiError ? error.problems : [];
  return (
    <Callout tone="bad" role="alert">
      {problems.length > 0 ? <Problems of={problems} /> : error.message}
    </Callout>
  );
}

export function isMissing(error: Error | undefined): boolean {
  return error instanceof ApiError && error.status === 404;
}

interface LoadedProps<Data> {
  from: Resource<Data>;
  children: (data: Data) => ComponentChildren;
}

/** The view of a resource once it has arrived. Data that could not be refreshed stays, under a warning. */
export function Loaded<Data>({ from: { data, error }, children }: LoadedProps<Data>): VNode {
  if (data === undefined || isMissing(error))
    return error ? <ErrorNote error={error} /> : <p class="loading">Loading…</p>;
  return (
    <>
      {error && <Callout tone="warn">This may be out of date. {error.message}</Callout>}
      {children(data)}
    </>
  );
}
