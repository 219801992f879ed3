import { isChosen } from '../items/writers.js';

/** What a job's artifacts are for. The names are those of the XML's elements. */
export type ArtifactKind = keyof typeof artifactKinds;

interface KindRules {
  /** An artifact of this kind has at least one of them. */
  readonly methods: readonly string[];
  /**
   * What a plain function is: the `maker` of an artifact; its one `method`, with the context as the last argument; or
   * `either`, as its first result shows.
   */
  readonly functionIs: 'maker' | 'method' | 'either';
  /** An object that has any of these keeps state between calls, so two steps cannot use it at once. */
  readonly statefulWith: readonly string[];
}

const listenerMethods = `beforeJob afterJob beforeStep afterStep beforeChunk afterChunk onError
  beforeRead afterRead onReadError beforeProcess afterProcess onProcessError beforeWrite afterWrite onWriteError
  onSkipReadItem onSkipProcessItem onSkipWriteItem onSkipWriteItems
  onRetryReadException onRetryProcessException onRetryWriteException`.split(/\s+/);
const analyzerMethods = ['analyzeCollectorData', 'analyzeStatus'];
const reducerMethods = [
  'beginPartitionedStep',
  'beforePartitionedStepCompletion',
  'rollbackPartitionedStep',
  'afterPartitionedStepCompletion',
];

export const artifactKinds = {
  batchlet: { methods: ['process'], functionIs: 'either', statefulWith: ['stop'] },
  reader: { methods: ['readItem'], functionIs: 'maker', statefulWith: ['readItem'] },
  processor: { methods: ['processItem'], functionIs: 'method', statefulWith: [] },
  writer: { methods: ['writeItems'], functionIs: 'maker', statefulWith: ['open', 'close', 'checkpointInfo'] },
  'checkpoint-algorithm': {
    methods: ['isReadyToCheckpoint'],
    functionIs: 'maker',
    statefulWith: ['isReadyToCheckpoint'],
  },
  decision: { methods: ['decide'], functionIs: 'method', statefulWith: [] },
  listener: { methods: listenerMethods, functionIs: 'maker', statefulWith: [] },
  mapper: { methods: ['mapPartitions'], functionIs: 'either', statefulWith: [] },
  collector: { methods: ['collectPartitionData'], functionIs: 'either', statefulWith: ['collectPartitionData'] },
  analyzer: { methods: analyzerMethods, functionIs: 'maker', statefulWith: analyzerMethods },
  reducer: { methods: reducerMethods, functionIs: 'maker', statefulWith: [] },
} as const satisfies Record<string, KindRules>;

export type Methods = Record<string, ((...values: unknown[]) => unknown) | undefined>;

export interface ByRef {
  readonly ref: string;
  readonly properties?: Readonly<Record<string, unknown>>;
}

export function hasAny(value: unknown, methods: readonly string[]): value is Methods {
  return (
    typeof value === 'object' &&
    value !== null &&
    methods.some((name) => typeof (value as Methods)[name] === 'function')
  );
}

/** Whether a value is a built-in or another ref, and not an artifact that happens to have such a field. */
export function isByRef(value: unknown, kind: ArtifactKind): value is ByRef {
  return typeof (value as Partial<ByRef> | null)?.ref === 'string' && !hasAny(value, artifactKinds[kind].methods);
}

/** A class that was compiled for old engines is a function whose prototype has the methods. */
export function isClass(value: unknown, kind: ArtifactKind): value is new (context: unknown) => object {
  if (typeof value !== 'function') return false;
  return (
    /^class\b/.test(Function.prototype.toString.call(value)) || hasAny(value.prototype, artifactKinds[kind].methods)
  );
}

/** Each writer of a list, or else the value itself. */
export function partsOf(given: unknown, kind: ArtifactKind): unknown[] {
  if (kind !== 'writer' || !Array.isArray(given)) return [given];
  return given.map((entry: unknown) => (isChosen(entry) ? (entry.to ?? entry) : entry));
}

export function propertiesOf({ properties = {} }: ByRef): Record<string, string> {
  const given = Object.entries(properties).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
}
