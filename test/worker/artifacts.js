// The artifacts of the cluster tests. They note each point that they reach, and there do what the test has laid out.
import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync, unlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';

const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
const forever = () => new Promise(() => {});

async function waitWhile(path, signal) {
  while (existsSync(path)) await sleep(20, undefined, { signal });
}

const actions = {
  wait: (path) => waitWhile(path),
  waitOrStop: (path, { signal }) => waitWhile(path, signal),
  failAtStop: (path, { signal }) => waitWhile(path, signal).catch(() => Promise.reject(new Error('interrupted'))),
  hang: forever,
  block(path) {
    while (existsSync(path)) block(20);
  },
  spin() {
    for (;;);
  },
  kill: () => process.kill(process.pid, 'SIGKILL'),
  killWorker() {
    process.kill(process.ppid, 'SIGKILL');
    block(Infinity);
  },
  freeze: () => process.kill(process.pid, 'SIGSTOP'),
  fillHeap() {
    for (const kept = []; ;) kept.push(new Array(100_000).fill(1.5));
  },
  fillBuffers() {
    for (const kept = []; kept.length < 200; block(10)) kept.push(Buffer.alloc(5_000_000, 1));
  },
  blockInProgram: (path) => execFileSync('/bin/sh', ['-c', 'while [ -e "$0" ]; do sleep 0.05; done', path]),
  async starve(path) {
    while (existsSync(path)) await null;
  },
  exit: () => process.exit(7),
  throwLater() {
    setTimeout(() => {
      throw new Error('thrown from a timer');
    });
    return forever();
  },
  forgetAwait() {
    void Promise.reject(new Error('forgot to await'));
  },
  rejectUnheard() {
    void Promise.reject(new Error('nobody awaits this'));
    return forever();
  },
};

function reach(context, name) {
  const { job, step } = context;
  const point = [job.parameters.tag ?? job.jobName, step.partition, name].filter((part) => part !== null).join('.');
  const path = `${job.properties.folder}/traps/${point}`;
  const trap = existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined;
  if (trap?.once) unlinkSync(path);
  const visit = { point, pid: process.pid, parentPid: process.ppid, executionId: job.executionId, isMainThread };
  appendFileSync(`${job.properties.folder}/visits`, `${JSON.stringify(visit)}\n`);
  return trap && actions[trap.action](path, context);
}

const dbOf = ({ job, db, datasource }) => (job.parameters.datasource ? datasource(job.parameters.datasource) : db);

function insert(context, db, numbers) {
  const { job, step } = context;
  const values = [job.parameters.tag ?? job.jobName, step.partition ?? 0, numbers];
  return db.query(`insert into ${job.properties.table} select $1, $2, unnest($3::integer[])`, values);
}

/** Reads 1 to 10. */
export class Numbers {
  constructor(context) {
    this.context = context;
  }
  open(checkpoint) {
    this.n = checkpoint ?? 0;
  }
  async readItem() {
    if (this.n === 10) return null;
    await reach(this.context, `read${++this.n}`);
    return { n: this.n };
  }
  checkpointInfo() {
    return this.n;
  }
}

/** Inserts the numbers. Each chunk also updates one row for its partition, whose lock a successor needs. */
export class Insert {
  constructor(context) {
    this.context = context;
  }
  async writeItems(items) {
    const { context } = this;
    const numbers = items.map(({ n }) => n);
    await insert(context, dbOf(context), numbers);
    const key = `${context.job.instanceId}.${context.step.partition}`;
    const lock = `insert into ${context.job.properties.table}_lock values ($1) on conflict (key) do update set key = $1`;
    await dbOf(context).query(lock, [key]);
    await reach(context, `wrote${numbers.at(-1)}`);
  }
}

/** Inserts the execution's id: after the point `work`, and with `transaction` also in one that is open across it. */
export class Task {
  constructor(context) {
    this.context = context;
  }
  async process() {
    const { context } = this;
    const db = dbOf(context);
    const record = (into) => insert(context, into, [context.job.executionId]);
    try {
      if (context.job.parameters.transaction) {
        await db.transaction((transaction) => record(transaction).then(() => reach(context, 'work')));
      } else {
        await db.query('select');
        await reach(context, 'work');
        await record(db);
      }
    } finally {
      reach(context, 'left');
    }
  }
}

/** A timer's callback, whose point is the timer's id and `call`. It needs the parameter `folder`. */
export class Callback {
  constructor(context) {
    this.context = context;
  }
  async timeout(timer) {
    const job = { parameters: { tag: timer.id }, properties: timer.parameters };
    await reach({ job, step: { partition: null }, signal: timer.signal }, 'call');
    if (timer.parameters.cancel) await timer.cancel();
  }
}
