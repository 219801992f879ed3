import { createContext, type ComponentChildren, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Session } from '../api/types.js';

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error('A view was rendered before the session was known.');
  return session;
}

/** Controls that change something. A read-only session does not see them, and the server would refuse them. */
export function IfWritable({ children }: { children: ComponentChildren }): VNode | null {
  return useSession().readOnly ? null : <>{children}</>;
}
