import { BroadcastChannel } from 'node:worker_threads';

const channelName = 'batchwright.programs';

interface ProgramNews {
  executionId: number;
  change: 1 | -1;
}

/** Tells every thread of this process that an execution runs a program. Gives a function to call when it has ended. */
export function announceProgram(executionId: number): () => void {
  const channel = new BroadcastChannel(channelName);
  channel.unref();
  channel.postMessage({ executionId, change: 1 } satisfies ProgramNews);
  return () => {
    channel.postMessage({ executionId, change: -1 } satisfies ProgramNews);
    channel.close();
  };
}

/** Gives a function that lists the executions for which a program runs, on any thread of this process. */
export function followPrograms(): () => number[] {
  const counts = new Map<number, number>();
  new BroadcastChannel(channelName).onmessage = (event) => {
    const { executionId, change } = (event as { data: ProgramNews }).data;
    const count = (counts.get(executionId) ?? 0) + change;
    if (count > 0) counts.set(executionId, count);
    else counts.delete(executionId);
  };
  return () => [...counts.keys()];
}
