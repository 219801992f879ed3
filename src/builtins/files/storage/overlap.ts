/** Maps with a few calls under way at once. It starts none after a failure, and leaves none running. */
export async function mapOverlapping<T, R>(
  items: readonly T[],
  atOnce: number,
  map: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  const errors: unknown[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < items.length && errors.length === 0) {
      const index = next++;
      try {
        results[index] = await map(items[index]!, index);
      } catch (error) {
        errors.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(atOnce, items.length) }, work));
  if (errors.length > 0) throw errors[0];
  return results;
}

/** Gives the results in order, while up to `ahead` later tasks are under way. It begins with none ahead. */
export async function* readAhead<T>(tasks: Iterable<() => Promise<T>>, ahead: number): AsyncGenerator<T, void> {
  const started: Promise<T>[] = [];
  let given = 0;
  for (const task of tasks) {
    const result = task();
    result.catch(() => 'it is thrown in its turn, if that comes');
    started.push(result);
    if (started.length <= Math.min(given, ahead)) continue;
    yield await started.shift()!;
    given++;
  }
  while (started.length > 0) yield await started.shift()!;
}
