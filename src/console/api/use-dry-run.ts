import { useState } from 'preact/hooks';
import { request } from './request.js';

interface DryRun<Result> {
  /** What the request would do, once a dry run with these very fields has told. */
  plan: Result | undefined;
  rehearse: () => Promise<void>;
  perform: () => Promise<Result>;
}

/** A change that is shown before it is made. Editing a field withdraws the plan. */
export function useDryRun<Result>(url: string, fields: object): DryRun<Result> {
  const [rehearsed, setRehearsed] = useState<{ key: string; plan: Result }>();
  const key = JSON.stringify(fields);
  return {
    plan: rehearsed?.key === key ? rehearsed.plan : undefined,
    rehearse: async () => {
      setRehearsed({ key, plan: await request<Result>('POST', url, { ...fields, dryRun: true }) });
    },
    perform: () => request<Result>('POST', url, fields),
  };
}
