import { type Cause, lossError } from '../../operator/recovery.js';

/** What is known of how a job process ended. */
export interface ProcessEnd {
  pid: number | undefined;
  code: number | null;
  signal: NodeJS.Signals | null;
  /** The end of what it wrote to standard error. */
  lastWords: string;
  memoryLimit: number | undefined;
  /** Set when the reason is known from elsewhere. */
  fault: Fault | undefined;
}

export interface Fault {
  code: 'OUT_OF_MEMORY' | 'PROCESS_BLOCKED' | 'WORKER_LOST';
  /** Goes on from "Its process". */
  what: string;
  advice?: string;
  /** The work that is known to have caused it. */
  culprit?: string;
}

const mostNamed = 5;

export function overLimit(memoryLimit: number | undefined): Fault {
  return {
    code: 'OUT_OF_MEMORY',
    what: `ran out of memory: it passed its batchwright.memoryLimit of ${memoryLimit} MB`,
    advice: 'Keep less in memory, or raise the limit.',
  };
}

export function faultOf({ code, signal, lastWords, memoryLimit, fault }: ProcessEnd): Fault {
  if (fault) return fault;
  if (
    /^FATAL ERROR: .*out of memory|^# Fatal (process|javascript) (OOM|out of memory|invalid size)/im.test(lastWords)
  ) {
    if (memoryLimit !== undefined) return overLimit(memoryLimit);
    const advice = 'Keep less in memory, or give the job more with batchwright.memoryLimit.';
    return { code: 'OUT_OF_MEMORY', what: 'ran out of memory', advice };
  }
  if (signal === 'SIGKILL') {
    return { code: 'WORKER_LOST', what: 'was killed by SIGKILL, as happens when the machine is out of memory' };
  }
  return { code: 'WORKER_LOST', what: signal ? `was ended by ${signal}` : `exited with code ${code}` };
}

/** Only work that was alone in its process is known to be at fault. The rest is resumed apart, which will show. */
export function lossOf(pid: number | undefined, fault: Fault, name: string, others: string[]): Cause {
  const { code, what, advice, culprit = name } = fault;
  const fact = `Its process (pid ${pid}) ${what}.`;
  const interruption = 'worker-lost';
  if (others.length === 0 && culprit === name) {
    const message = advice ? `${fact} ${advice}` : fact;
    return { error: lossError(message, code), interruption, lost: 'alone' };
  }
  const more = others.length > mostNamed ? ` and ${others.length - mostNamed} more` : '';
  const message =
    others.length === 0 ? fact : `${fact} It was shared with ${others.slice(0, mostNamed).join(', ')}${more}.`;
  return { error: lossError(message, 'LOST_TOGETHER'), interruption, lost: 'together' };
}
