import { quote } from '../../jsl/findings.js';
import type { XmlElement } from '../../xml/read-xml.js';
import { isBuiltin } from '../builtins/builtin.js';
import { type ArtifactKind, partsOf } from './artifact-kinds.js';
import type { JobTranslator, Options } from './job-translator.js';
import { keepsState, makeOneEach } from './shared-objects.js';
import { settingFields, translateSettings } from './translate-settings.js';

const stepFields = ['next', 'on', 'properties', 'listeners', 'partition', 'startLimit', 'allowStartIfComplete'];
const chunkFields = [
  'reader',
  'schema',
  'processor',
  'writer',
  'itemCount',
  'timeLimit',
  'checkpointAlgorithm',
  'skip',
  'retry',
];
const partitionFields = ['partitions', 'plan', 'mapper', 'threads', 'collector', 'analyzer', 'reducer'];

export function fieldsOfStep(kind: 'batchlet' | 'chunk'): string[] {
  return [...(kind === 'chunk' ? chunkFields : []), ...stepFields, ...settingFields('step')];
}

/** Turns the options of one step into XML. */
export class StepTranslator {
  readonly #subject: string;

  constructor(
    private readonly translator: JobTranslator,
    private readonly id: string,
    private readonly options: Options,
  ) {
    this.#subject = `step ${quote(id)}`;
  }

  /** A `<step>`, but for its id and where it leads. */
  step(work: XmlElement): XmlElement {
    const { translator, options, id } = this;
    const attributes = {
      'start-limit': this.#setting('startLimit'),
      'allow-start-if-complete': this.#setting('allowStartIfComplete'),
    };
    return translator.element('step', attributes, [
      translator.properties(translateSettings(translator, 'step', options, this.#subject)),
      translator.listeners(`${id}:`, options.listeners, options),
      work,
      this.#partition(),
    ]);
  }

  batchlet(work: unknown): XmlElement {
    return this.#inEachPartition('batchlet', work);
  }

  chunk(): XmlElement {
    const { translator, options } = this;
    const { reader, processor, writer, checkpointAlgorithm: algorithm } = options;
    if (options.partition !== undefined && (isBuiltin(reader) || Array.isArray(reader))) {
      translator.refuse(
        `each partition of ${this.#subject} would read all the same items. Make the reader a function that picks its share, as in ({ partitionPlan }) => csvReader({ path: partitionPlan('path') }).`,
      );
    }
    const skip = this.#filter(options.skip, 'skip', ['limit']);
    const retry = this.#filter(options.retry, 'retry', ['limit', 'noRollback']);
    const attributes = {
      'checkpoint-policy': algorithm === undefined ? undefined : 'custom',
      'item-count': this.#setting('itemCount'),
      'time-limit': this.#setting('timeLimit'),
      'skip-limit': this.#setting('skip.limit', skip),
      'retry-limit': this.#setting('retry.limit', retry),
    };
    return translator.element('chunk', attributes, [
      this.#inEachPartition('reader', reader),
      (processor ?? options.schema) === undefined ? undefined : this.#inEachPartition('processor', processor),
      this.#inEachPartition('writer', writer),
      algorithm === undefined ? undefined : this.#inEachPartition('checkpoint-algorithm', algorithm),
      this.#classes('skippable', skip),
      this.#classes('retryable', retry),
      this.#classes('no-rollback', this.#filter(retry.noRollback, 'retry.noRollback')),
    ]);
  }

  #partition(): XmlElement | undefined {
    const { translator } = this;
    if (this.options.partition === undefined) return undefined;
    const partition = translator.options(this.options.partition, `partition of ${this.#subject}`, partitionFields);
    const { collector, analyzer, reducer } = partition;
    if (['partitions', 'plan', 'mapper'].filter((field) => partition[field] !== undefined).length !== 1) {
      translator.refuse(`partition of ${this.#subject} needs exactly one of partitions, plan and mapper.`);
    }
    return translator.element('partition', {}, [
      this.#plan(partition),
      collector === undefined ? undefined : this.#inEachPartition('collector', collector),
      analyzer === undefined ? undefined : this.#artifact('analyzer', analyzer),
      reducer === undefined ? undefined : this.#artifact('reducer', reducer),
    ]);
  }

  #plan(partition: Options): XmlElement {
    const { translator } = this;
    const { plan, mapper, threads } = partition;
    if (mapper !== undefined) {
      if (threads !== undefined)
        translator.refuse(`threads of ${this.#subject} has no effect beside a mapper. Give it to the mapper.`);
      return this.#artifact('mapper', mapper);
    }
    if (plan === undefined) {
      const attributes = {
        partitions: this.#setting('partition.partitions', partition),
        threads: this.#setting('partition.threads', partition),
      };
      return translator.element('plan', attributes);
    }
    // As a mapper's answer, the values stay out of the XML.
    const partitionProperties = translator.array(plan, `partition.plan of ${this.#subject}`);
    if (typeof threads === 'object') translator.refuse(`threads of ${this.#subject} must be a number beside a plan.`);
    const answer = { partitions: partitionProperties.length, threads, partitionProperties };
    return this.#artifact('mapper', { mapPartitions: () => answer });
  }

  #filter(given: unknown, field: string, more: string[] = []): Options {
    const subject = `${field} of ${this.#subject}`;
    const filter = this.translator.options(given, subject, ['on', 'except', ...more]);
    if (given !== undefined && !Array.isArray(filter.on)) {
      this.translator.refuse(`${subject} must list its errors, as in { on: [Error] }.`);
    }
    return filter;
  }

  #classes(list: string, { on, except }: Options): XmlElement | undefined {
    const { translator } = this;
    const entries = (name: string, kinds: unknown): XmlElement[] =>
      translator
        .array(kinds, `the errors of ${this.#subject}`)
        .map((kind) => translator.element(name, { class: this.#nameOfError(kind) }));
    return translator.list(`${list}-exception-classes`, [...entries('include', on), ...entries('exclude', except)]);
  }

  /** A class gets a number, since two may have one name. */
  #nameOfError(kind: unknown): string | undefined {
    const { translator } = this;
    if (typeof kind !== 'function' || !(kind === Error || kind.prototype instanceof Error)) {
      return translator.text(kind, `an error of ${this.#subject} that is no class which extends Error`) ?? 'unknown';
    }
    const name = `${kind.name.replace(/[^\w$]/g, '') || 'class'}#${translator.errorClasses.size + 1}`;
    translator.errorClasses.set(name, kind);
    return name;
  }

  #inEachPartition(kind: ArtifactKind, given: unknown): XmlElement {
    if (this.options.partition !== undefined && partsOf(given, kind).some((part) => keepsState(part, kind))) {
      const message = `the ${kind} of ${this.#subject} is one object that keeps state, which its partitions would share. ${makeOneEach}`;
      this.translator.findings.refuse(this.translator.line, 'SHARED_ARTIFACT', message);
    }
    return this.#artifact(kind, given);
  }

  #artifact(kind: ArtifactKind, given: unknown): XmlElement {
    return this.translator.artifact(kind, `${this.id}:${kind}`, given, this.options);
  }

  /** One of the step's own options, or else the member of `group` that `field` ends in, as for `skip.limit`. */
  #setting(field: string, group = this.options): string | undefined {
    const name = field.slice(field.indexOf('.') + 1);
    return this.translator.setting(group[name], `${field} of ${this.#subject}`);
  }
}
