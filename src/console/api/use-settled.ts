import { useEffect, useState } from 'preact/hooks';

/** The text, once it has stopped changing, so that typing does not send a request for each key. */
export function useSettled(text: string): string {
  const [settled, setSettled] = useState(text);
  useEffect(() => {
    const timeout = setTimeout(() => setSettled(text), 200);
    return () => clearTimeout(timeout);
  }, [text]);
  return settled;
}
