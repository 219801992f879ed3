/** Whether an exit status matches the `on` of a transition: `*` is any run of characters, and `?` exactly one. */
export function matchesExitStatus(pattern: string, status: string): boolean {
  const wanted = [...pattern];
  const actual = [...status];
  let next = 0;
  // Only the latest star is ever widened: whatever an earlier one could absorb, it can too.
  let star: { next: number; at: number } | undefined;
  for (let at = 0; at < actual.length;) {
    if (wanted[next] === '*') {
      star = { next: ++next, at };
    } else if (wanted[next] === '?' || wanted[next] === actual[at]) {
      next++;
      at++;
    } else if (star) {
      next = star.next;
      at = ++star.at;
    } else {
      return false;
    }
  }
  return wanted.slice(next).every((character) => character === '*');
}
