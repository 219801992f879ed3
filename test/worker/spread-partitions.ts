import type { Cluster } from './cluster.js';

/**
 * Starts a job of 17 partitions in the test's process, and holds each at `point`. A step runs at most 16 itself, so
 * however slow the machine is, one goes to `peer`, a process with a single slot.
 */
export async function spreadPartitions(cluster: Cluster, job: string, point: string, env?: Record<string, string>) {
  const points = Array.from({ length: 17 }, (_, partition) => `${job}.${partition}.${point}`);
  const releases = points.map((each) => cluster.trap(each, 'wait'));
  const peer = cluster.spawn(env, ['worker', '--concurrency', '1']);
  await cluster.workersUp(1);
  // Frozen, the peer counts as a worker and cannot take the execution itself.
  peer.signal('SIGSTOP');
  await cluster.join({ concurrency: 1 });
  const id = await cluster.operator.start(job);
  await cluster.reached(points[0]);
  peer.signal('SIGCONT');
  const visits = await Promise.all(points.map((each) => cluster.reached(each)));
  const remote = visits.findIndex(({ parentPid }) => parentPid === peer.pid);
  return { id, peer, remote, release: () => releases.forEach((release) => release()) };
}
