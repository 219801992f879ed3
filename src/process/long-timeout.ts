const longestDelay = 2 ** 31 - 1;

/** `setTimeout` for delays of any length: Node fires at once past 24.8 days. Gives a function that cancels it. */
export function setLongTimeout(action: () => void, delay: number): () => void {
  let timer: NodeJS.Timeout;
  const wait = (rest: number): void => {
    timer = setTimeout(rest > longestDelay ? () => wait(rest - longestDelay) : action, Math.min(rest, longestDelay));
  };
  wait(delay);
  return () => clearTimeout(timer);
}
