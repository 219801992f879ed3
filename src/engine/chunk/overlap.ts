import { AsyncLocalStorage } from 'node:async_hooks';
import { setMaxListeners } from 'node:events';
import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import type { ArtifactRef, Chunk } from '../../jsl/job.js';
import type { Db } from '../../model/sql/db.js';
import type { ListenerMethod } from '../hosting/listeners.js';
import type { StepRun } from '../step/step-run.js';
import type { Caller, ChunkFilling } from './chunk-filling.js';
import type { ChunkItem } from './chunk-items.js';
import { operationListeners } from './operation.js';
import type { Side, ValueUser } from './shared-values.js';

type Role = 'reader' | 'processor' | 'other';

const { read, process, write } = operationListeners;

/** The methods that listeners have called on each side of a chunk. */
export const listenersOfSide: Record<Side, readonly ListenerMethod[]> = {
  reading: [...Object.values(read), ...Object.values(process)],
  writing: [...Object.values(write), 'onSkipWriteItems', 'beforeChunk', 'afterChunk', 'onError'],
};

/**
 * Where a step's calls can overlap, this gives its artifacts contexts that know on whose behalf they are used: for which
 * chunk, and for which item. A step whose calls cannot overlap keeps the plain ones.
 */
export class Overlap {
  /** The chunk that is being read and processed, which may be the one after the chunk that is being written. */
  filling: ChunkFilling | undefined;
  /** Until an artifact has asked for `signal`, none of its calls can be aborted. */
  isSignalInUse = false;
  /** Made only where nothing else tells the calls apart, since it slows every promise of the process. */
  #calls: AsyncLocalStorage<{ item: ChunkItem | undefined }> | undefined;
  #aborter: AbortController | undefined;

  constructor(private readonly run: StepRun) {}

  /** Makes an artifact, with the context that its place in the step calls for. */
  async create(
    ref: ArtifactRef,
    plain: ArtifactContext,
    make: (context: ArtifactContext) => Promise<object>,
  ): Promise<object> {
    const { chunk, settings } = this.run.step;
    const { pipeline, itemConcurrency = 1 } = settings;
    const role = roleOf(ref, chunk);
    const isWriter = ref === chunk?.writer;
    const mayPipelineUnasked = pipeline === undefined && !chunk?.processor;
    const isRouted = pipeline || itemConcurrency > 1 ? !isWriter : mayPipelineUnasked && role === 'reader';
    const context = chunk && isRouted ? changeContext(plain, this.#routes(plain, role)) : plain;
    if (!chunk || !pipeline) return make(context);

    const user: ValueUser = { sides: role !== 'other' ? ['reading'] : isWriter ? ['writing'] : [], used: new Set() };
    const artifact = await make(changeContext(context, this.run.values.watch(plain, user)));
    if (this.run.step.listeners.includes(ref)) user.sides = sidesOfListener(artifact);
    return artifact;
  }

  /** Runs work of the reading side, so that whatever it calls can be known as such. */
  asReading<Result>(item: ChunkItem | undefined, work: () => Result): Result {
    return this.#calls ? this.#calls.run({ item }, work) : work();
  }

  /** Before the first chunk. */
  begin(): void {
    const { step, listeners } = this.run;
    const { pipeline, itemConcurrency = 1 } = step.settings;
    const hasListenersAhead = pipeline && listenersOfSide.reading.some((method) => listeners.has(method));
    if (itemConcurrency > 1 || hasListenersAhead) this.#calls = new AsyncLocalStorage();
  }

  /** Aborts the `signal` of the reader and the processor, which are not called again. */
  abortCalls(): void {
    this.#abortable().abort();
  }

  /** When the reader and the processor are done with. */
  end(): void {
    this.#calls?.disable();
    this.#calls = this.#aborter = this.filling = undefined;
  }

  #routes(plain: ArtifactContext, role: Role): Partial<ArtifactContext> {
    const route = (db: Db): Db => routedDb(() => this.#chunkOf(role)?.database(db, this.#callerOf(role)) ?? db);
    const datasources = new Map<object, Db>();
    const datasource = (name: string): Db => {
      const pool = this.run.scope.services.databases.datasource(name);
      // It joins the transaction in its first statement's turn, and so never in the middle of a commit or a rollback.
      if (!datasources.has(pool)) datasources.set(pool, route(routedDb(() => plain.datasource(name))));
      return datasources.get(pool)!;
    };
    const signal = (): AbortSignal => {
      this.isSignalInUse = true;
      return role === 'other' ? plain.signal : this.#abortable().signal;
    };
    return {
      db: route(plain.db),
      datasource,
      get signal(): AbortSignal {
        return signal();
      },
      reject: (value, error, origin) => {
        const chunk = this.#chunkOf(role);
        if (!chunk) return plain.reject(value, error, origin);
        // A library that queues or batches calls may run one in the asynchronous context of another.
        const item = role === 'processor' && chunk.itemHolding(value);
        chunk.reject(item ? { item, isStray: false } : this.#callerOf(role), value, error, origin);
      },
    };
  }

  /** The chunk that is being read, unless the caller is on the writing side. */
  #chunkOf(role: Role): ChunkFilling | undefined {
    const { filling } = this;
    return role !== 'other' || filling?.transaction.isOpen || this.#calls?.getStore() ? filling : undefined;
  }

  #callerOf(role: Role): Caller {
    const item = this.#itemOf(role);
    return { item, isStray: role === 'processor' && item?.phase !== 'process' };
  }

  #itemOf(role: Role): ChunkItem | undefined {
    const latest = this.filling?.items.latest;
    if (!this.filling?.areCallsConcurrent) return latest;
    if (role === 'reader') return latest?.phase === 'read' ? latest : undefined;
    return this.#calls?.getStore()?.item;
  }

  #abortable(): AbortController {
    if (!this.#aborter) {
      const controller = new AbortController();
      setMaxListeners(0, controller.signal);
      const stop = this.run.control.signal;
      if (stop.aborted) controller.abort(stop.reason);
      stop.addEventListener('abort', () => controller.abort(stop.reason), { signal: controller.signal });
      this.#aborter = controller;
    }
    return this.#aborter;
  }
}

function roleOf(ref: ArtifactRef, chunk: Chunk | undefined): Role {
  if (ref === chunk?.reader) return 'reader';
  return ref === chunk?.processor ? 'processor' : 'other';
}

function sidesOfListener(listener: object): Side[] {
  const has = (method: string): boolean => typeof Reflect.get(listener, method) === 'function';
  return (['reading', 'writing'] as const).filter((side) => listenersOfSide[side].some(has));
}

/** A database that asks, at each use, which one is meant. It may have to wait for the answer. */
function routedDb(choose: () => Db | Promise<Db>): Db {
  const use = <Result>(work: (db: Db) => Promise<Result>): Promise<Result> => {
    const db = choose();
    return db instanceof Promise ? db.then(work) : work(db);
  };
  return {
    query: (text, values, options) => use((db) => db.query(text, values, options)),
    copyFrom: (text, data) => use((db) => db.copyFrom(text, data)),
    transaction: (work) => use((db) => db.transaction(work)),
    async *copyTo(text) {
      yield* (await choose()).copyTo(text);
    },
  };
}
