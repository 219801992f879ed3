import type { VNode } from 'preact';
import { Icon } from '../parts/icon.js';
import { Observable, useObserved } from './observable.js';

const notice = new Observable<string | null>(null);
let dismissal: ReturnType<typeof setTimeout> | undefined;

/** Confirms for a few seconds that an action succeeded. Errors stay beside their cause instead. */
export function announce(text: string): void {
  notice.set(text);
  clearTimeout(dismissal);
  dismissal = setTimeout(() => notice.set(null), 5000);
}

export function Notices(): VNode {
  const text = useObserved(notice);
  return (
    <div class="notices" role="status">
      {text && (
        <p>
          <Icon name="check" /> {text}
        </p>
      )}
    </div>
  );
}
