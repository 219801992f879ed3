import { Observable } from '../shell/observable.js';
import { api } from './request.js';

/** Grows whenever something may have changed, here or anywhere in the cluster. */
export const changes = new Observable(0);

export const connection = new Observable<'connecting' | 'live' | 'lost'>('connecting');

export function noteChange(): void {
  changes.set(changes.value + 1);
}

const reconnectDelay = 3000;

/** Listens only while the page is visible: a browser allows one server six connections, across all of its tabs. */
export function followChanges(): void {
  let source: EventSource | undefined;
  let retry: ReturnType<typeof setTimeout> | undefined;
  const connect = (): void => {
    source?.close();
    clearTimeout(retry);
    if (document.hidden) return;
    source = new EventSource(api(['events']));
    source.onopen = () => connection.set('live');
    source.onmessage = noteChange;
    source.onerror = () => {
      connection.set('lost');
      noteChange();
      // A browser gives up for good after an error status, as from a proxy during a deploy.
      source?.close();
      retry = setTimeout(connect, reconnectDelay);
    };
  };
  document.addEventListener('visibilitychange', () => {
    connect();
    // Without this, a view would stay asleep behind a proxy that holds the stream back.
    noteChange();
  });
  connect();
}
