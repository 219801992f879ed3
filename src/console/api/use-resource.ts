import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { changes } from './changes.js';
import { asError, request } from './request.js';

/** After a failed refresh it has both: the last good data, and why that may be out of date. */
export interface Resource<Data> {
  data?: Data;
  error?: Error;
}

interface ResourceOptions<Data> {
  /** Whether something in it runs. Progress is not announced, so it is then read again each second. */
  isBusy?: (data: Data) => boolean;
  /** In place of one GET of the URL. */
  load?: (url: string, previous: Data | undefined) => Promise<Data>;
  /** Read it once only. */
  fixed?: boolean;
  /** Show the last URL's data until this one's arrives, as when a filter changes. */
  keepPrevious?: boolean;
}

const pauses = { afterChange: 400, busy: 1000, afterError: 3000, idle: 10_000 };

/** What a URL gives, kept current while the page is visible. */
export function useResource<Data>(url: string, options: ResourceOptions<Data> = {}): Resource<Data> {
  const [state, setState] = useState<Resource<Data> & { url: string }>({ url });
  const latest = useRef(options);
  latest.current = options;
  useLayoutEffect(
    () =>
      watch(
        url,
        () => latest.current,
        (resource) => setState({ ...resource, url }),
      ),
    [url],
  );
  return state.url === url || options.keepPrevious ? state : {};
}

/** One request at a time, and a pause between two, so that a burst of changes costs the server little. */
function watch<Data>(
  url: string,
  options: () => ResourceOptions<Data>,
  show: (resource: Resource<Data>) => void,
): () => void {
  let resource: Resource<Data> = {};
  let timeout: ReturnType<typeof setTimeout> | undefined;
  let reading = false;
let changed = false;
let ended = false;
let lastRead = 0;

  const read = async (): Promise<void> => {
    reading = true;
changed = false;
    const { load = () => request<Data>('GET', url) } = options();
    try {
      resource = { data: await load(url, resource.data) };
    } catch (error) {
      resource = { data: resource.data, error: asError(error) };
    }
    reading = false;
lastRead = performance.now();
    if (!ended) show(resource);
    planNextRead();
  };

  const pause = ({ data, error }: Resource<Data>): number => {
    if (changed) return pauses.afterChange;
    if (error) return pauses.afterError;
    return data && options().isBusy?.(data) ? pauses.busy : pauses.idle;
  };

  const planNextRead = (): void => {
    clearTimeout(timeout);
    if (ended || reading || document.hidden || (options().fixed && !resource.error)) return;
    timeout = setTimeout(() => void read(), lastRead + pause(resource) - performance.now());
  };

  const unsubscribe = changes.subscribe(() => {
    changed = true;
    planNextRead();
  });
  void read();
  return () => {
    ended = true;
    clearTimeout(timeout);
    unsubscribe();
  };
}
