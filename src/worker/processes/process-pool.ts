import type { EngineServices } from '../../engine/services.js';
import { messageOf } from '../../model/errors/errors.js';
import { beatInterval } from '../worker-lease.js';
import { BlockResponse } from './block-response.js';
import { JobProcess } from './job-process.js';
import { lossOf } from './process-end.js';
import { tick } from './protocol.js';
import type { Task } from './task.js';

/**
 * Jobs share one process and callbacks another, so that a call is on time whatever a job does. A job that would not be
 * resumed could not get over a neighbour's crash, so the processes of its lane hold one execution at a time.
 */
type Lane = 'jobs' | 'calls' | 'unresumable';

function isLane(use: string): use is Lane {
  return use === 'jobs' || use === 'calls' || use === 'unresumable';
}

/** How long a shared process may idle while another could take its work. */
const idleLifetime = 10_000;
const leastPatience = 3000;

export interface ProcessPoolOptions {
  services: Pick<EngineServices, 'store' | 'log' | 'events'>;
  /** In milliseconds. */
  lease: number;
  /** What a process needs to load the project. It must survive JSON. */
  setup: unknown;
}

interface Member {
  readonly process: JobProcess;
  /** A lane, or the name of the work that has it to itself. */
  readonly use: string;
  idleTicks: number;
}

/** A worker's job processes: it chooses one for each task, starts those that are missing and ends those that are spare. */
export class ProcessPool {
  readonly #members = new Set<Member>();
  /** How long a process may keep work waiting, by blocking or by silence. */
  readonly #patience: number;
  #clock: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(private readonly options: ProcessPoolOptions) {
    this.#patience = Math.max(options.lease, leastPatience);
  }

  place(task: Task): void {
    if (task.control.isCutOff || this.#isClosed) return task.settle();
    try {
      this.#processFor(task).run(task);
    } catch (error) {
      task.onBreak(
        lossOf(undefined, { code: 'WORKER_LOST', what: `could not start: ${messageOf(error)}` }, task.name, []),
      );
      task.settle();
    }
  }

  /** Starts a lane's process ahead of its work. Says why it could not start, or nothing once it has. */
  async prepare(lane: Lane): Promise<string | undefined> {
    return this.#isClosed ? undefined : this.#sharedFor(lane).started;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#members].map(({ process }) => process.close()));
  }

  #processFor({ name, work, isolation, isResumable }: Task): JobProcess {
    if (isolation) return this.#available(name)[0] ?? this.#spawn(name, isolation.memoryLimit);
    if (work.kind === 'call') return this.#sharedFor('calls');
    // A partition joins its step where it can, as the two may share their modules' state.
    const runsSameExecution = ({ tasks }: JobProcess): boolean =>
      [...tasks.values()].some((other) => other.name === name);
    if (!isResumable) {
      const processes = this.#available('unresumable');
      const isFree = ({ tasks, leftBehind }: JobProcess): boolean => tasks.size + leftBehind.size === 0;
      return processes.find(runsSameExecution) ?? processes.find(isFree) ?? this.#spawn('unresumable');
    }
    return (
      (work.kind === 'partition' ? this.#available('jobs').find(runsSameExecution) : undefined) ??
      this.#sharedFor('jobs')
    );
  }

  /** The oldest of a lane that is not blocked, or else a new one. */
  #sharedFor(lane: Lane): JobProcess {
    return this.#available(lane)[0] ?? this.#spawn(lane);
  }

  #available(use: string): JobProcess[] {
    const members = [...this.#members].filter((member) => member.use === use);
    return members.map(({ process }) => process).filter(({ state }) => state === 'starting' || state === 'open');
  }

  #spawn(use: string, memory?: number): JobProcess {
    const { services, lease, setup } = this.options;
    const process: JobProcess = new JobProcess({
      services,
      setup,
      // The lease may have been renewed a whole beat before the worker fell silent.
      limits: { memory, silence: lease - beatInterval(lease) },
      onRefused: (task) => this.place(task),
      onBlock: (block) => response.respond(block),
      onIdle: () => {
        member.idleTicks = 0;
        if (!isLane(use)) void process.close();
      },
    });
    const response = new BlockResponse(process, services, this.#patience);
    const member = { process, use, idleTicks: 0 };
    this.#members.add(member);
    this.#clock ??= setInterval(() => this.#tick(), tick);
    void process.ended.then(() => {
      this.#members.delete(member);
      if (this.#members.size > 0) return;
      clearInterval(this.#clock);
      this.#clock = undefined;
    });
    return process;
  }

  #tick(): void {
    for (const member of this.#members) {
      const { process, use } = member;
      process.showAwake();
      if (process.state !== 'starting' && ++process.silentTicks * tick > this.#patience) {
        process.kill({ code: 'WORKER_LOST', what: 'fell silent for longer than the lease' });
      }
      member.idleTicks = process.tasks.size === 0 && process.state === 'open' ? member.idleTicks + 1 : 0;
      if (member.idleTicks * tick < idleLifetime) continue;
      const isSpoilt = use === 'unresumable' && process.leftBehind.size > 0;
      if (!isLane(use) || isSpoilt || this.#available(use)[0] !== process) void process.close();
    }
  }
}
