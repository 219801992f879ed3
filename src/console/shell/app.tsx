import type { VNode } from 'preact';
import { useErrorBoundary, useLayoutEffect, useRef } from 'preact/hooks';
import { api, asError } from '../api/request.js';
import type { Session } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { Callout } from '../parts/layout.js';
import { Loaded } from '../parts/loaded.js';
import { Notices } from './notices.js';
import { useRoute, type Route } from './route.js';
import { SessionContext } from './session.js';
import { TopBar } from './top-bar.js';
import { viewOf } from './view-of.js';

export function App(): VNode {
  const session = useResource<Session>(api(['session']), { fixed: true });
  const route = useRoute();
  const path = route.path.join('/');
  const main = useRef<HTMLElement>(null);
  const shownPath = useRef(path);
  useLayoutEffect(() => {
    if (shownPath.current === path) return;
    shownPath.current = path;
    // As after loading a page, the keyboard and a screen reader start from the top of the new view.
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [path]);
  return (
    <SessionContext.Provider value={session.data}>
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <TopBar section={route.path[0] ?? ''} session={session.data} />
      <main ref={main} tabIndex={-1}>
        <Loaded from={session}>{() => <View key={path} route={route} />}</Loaded>
      </main>
      <Notices />
    </SessionContext.Provider>
  );
}

function View({ route }: { route: Route }): VNode {
  const [error] = useErrorBoundary(reportError) as [unknown, unknown];
  if (!error) return viewOf(route);
  return (
    <Callout tone="bad" role="alert">
      This view could not be shown: {asError(error).message}. Reload the page, in case the server was upgraded.
    </Callout>
  );
}
