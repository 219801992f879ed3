import {
  type ArtifactContext,
  createInner,
  declareProperties,
  didYouMean,
  fatal,
  type ItemWriter,
  type PropertyParser,
  type Savepoints,
} from '../../artifacts/index.js';
import { builtins } from '../builtins.js';
import { type GroupCheckpoint, WriterGroup, type WriterRoute } from './writer-group.js';

/** Chooses the items whose field has one of some values, or none of them. */
export interface WriterCondition {
  readonly field: string;
  readonly values: readonly string[];
  readonly isNegated: boolean;
}

const parseWriter: PropertyParser<string> = (text, invalid) => {
  const writers = Object.keys(builtins).filter((ref) => ref.endsWith('Writer') && ref !== 'compositeWriter');
  if (writers.includes(text.trim())) return text.trim();
  throw invalid(`is "${text}", but must be one of ${writers.join(', ')}.`);
};

const parseCondition: PropertyParser<WriterCondition> = (text, invalid) => {
  const [, field, not, values] = /^\s*([^=!\s][^=!]*?)\s*(!?)=(?!=)(.*)$/s.exec(text) ?? [];
  if (field === undefined) throw invalid(`is "${text}", but must be like region=north|south or region!=north.`);
  return { field, values: values!.split('|').map((value) => value.trim()), isNegated: not === '!' };
};

const properties = declareProperties({
  'writer.NAME': { type: parseWriter, required: true, meaning: 'The ref of a built-in writer, under a name of yours' },
  'with.NAME': { type: 'text', keepsEmpty: true, meaning: "`with.NAME.path` is that writer's `path`, and so on" },
  'when.NAME': {
    type: parseCondition,
    whenAbsent: 'every item',
    meaning: 'The items that it gets: `region=north|south`, or `region!=north`. Null counts as empty',
  },
});

/** Several built-in writers, for job XML. */
export class CompositeWriter implements ItemWriter<unknown, GroupCheckpoint> {
  static readonly declaredProperties = properties;
  readonly canPipeline = true;
  readonly #context: ArtifactContext;
  readonly #routes: WriterRoute[];
  #savepoints!: Savepoints;
  #group: WriterGroup | undefined;

  constructor(context: ArtifactContext) {
    this.#context = context;
    const { 'writer.NAME': refs, 'with.NAME': settings, 'when.NAME': conditions } = context.property.read(properties);
    const names = [...refs.keys()];
    const dotted = names.find((name) => name.includes('.'));
    if (dotted) throw context.property.invalid(`writer.${dotted}`, 'has a dot in its name. Choose one without.');
    const requireWriter = (property: string, name: string): void => {
      if (refs.has(name)) return;
      throw context.property.invalid(
        property,
        `is for "${name}", but there is no writer.${name}.${didYouMean(name, names)}`,
      );
    };
    for (const key of settings.keys()) requireWriter(`with.${key}`, key.split('.')[0]!);
    for (const name of conditions.keys()) requireWriter(`when.${name}`, name);

    this.#routes = [...refs].map(([name, ref]) => {
      const own = [...settings].filter(([key]) => key.split('.')[0] === name);
      const inner = {
        ref,
        properties: Object.fromEntries(own.map(([key, text]) => [key.slice(name.length + 1), text])),
      };
      const condition = conditions.get(name);
      return {
        when: condition && ((item) => this.#meets(item, name, condition)),
        make: async (shared) => {
          const type = await builtins[ref as keyof typeof builtins]();
          const writer = createInner(type, inner, shared, `${context.property.where}: writer "${name}"`);
          return { ...inner, writer: writer as ItemWriter };
        },
      };
    });
  }

  get isIdempotent(): boolean | undefined {
    return this.#group?.isIdempotent;
  }

  async acceptsRepeats(): Promise<boolean> {
    return (await this.#makeGroup()).acceptsRepeats();
  }

  useSavepoints(savepoints: Savepoints): void {
    this.#savepoints = savepoints;
  }

  async open(checkpoint: GroupCheckpoint | null): Promise<void> {
    const group = await this.#makeGroup();
    group.useSavepoints(this.#savepoints);
    await group.open(checkpoint);
  }

  writeItems(items: unknown[]): Promise<void> {
    return this.#group!.writeItems(items);
  }

  explainCommitError(items: unknown[], error: Error): Promise<void> {
    return this.#group!.explainCommitError(items, error);
  }

  checkpointInfo(): Promise<GroupCheckpoint> {
    return this.#group!.checkpointInfo();
  }

  async close(): Promise<void> {
    await this.#group?.close();
  }

  async #makeGroup(): Promise<WriterGroup> {
    return (this.#group ??= await WriterGroup.create(this.#routes, this.#context, this.#context.property.where));
  }

  #meets(item: unknown, name: string, { field, values, isNegated }: WriterCondition): boolean {
    const fields = Object(item) as Record<string, string | number | boolean | null | undefined>;
    if (Object.hasOwn(fields, field)) return values.includes(String(fields[field] ?? '')) !== isNegated;
    const problem = `names the field "${field}", which an item lacks.${didYouMean(field, Object.keys(fields))}`;
    throw fatal(
      Object.defineProperty(this.#context.property.invalid(`when.${name}`, problem), 'item', { value: item }),
    );
  }
}
