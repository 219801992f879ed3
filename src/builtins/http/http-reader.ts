import { type ArtifactContext, PagedReader, type PageSource } from '../../artifacts/index.js';
import { type Pointer, pointerText } from '../files/json/json-pointer.js';
import { announceJsonSource } from '../json-columns.js';
import { HttpPages } from './http-pages.js';
import { httpReaderProperties, type HttpSettings, pagingParameter, readHttpSettings } from './http-properties.js';
import { valueAt } from './page.js';
import type { Cursor } from './paging.js';

/** Reads the items of a JSON API, page by page. */
export class HttpReader extends PagedReader {
  static readonly declaredProperties = httpReaderProperties;
  readonly canPipeline = true;
  /** The URL without its query. An item's `line` is its number. */
  readonly source: string;

  constructor(context: ArtifactContext) {
    const settings = readHttpSettings(context.property);
    const pages = new HttpPages(settings, context);
    super(sourceOf(pages, settings, context), context);
    this.source = pages.name;
    announceJsonSource(context.step);
  }
}

function sourceOf(pages: HttpPages, settings: HttpSettings, { property }: ArtifactContext): PageSource {
  const { key } = settings;
  const parameter = pagingParameter(settings);
  const partOfKey = (item: unknown, pointer: Pointer): unknown => {
    const value = valueAt(item, pointer);
    if (value !== undefined) return value;
    throw property.invalid('key', `names "${pointerText(pointer)}", which an item of ${pages.name} lacks.`);
  };
  const suspect =
    parameter === undefined
      ? 'The links of the API may go round in a circle.'
      : `The server may be ignoring "${parameter}": check that name.`;
  return {
    name: pages.name,
    fetchPage: (cursor) => pages.fetch(cursor as Cursor | undefined),
    key: key && ((item) => key.map((pointer) => partOfKey(item, pointer))),
    identify: (cursor) => (cursor as Cursor).to,
    // A server cannot misunderstand a link of its own, so there equal pages of readings are believed.
    pagesDiffer: parameter !== undefined,
    hasFreshItems: true,
    remedies: {
      cursorRepeated: `${suspect} If a flag marks the last page, set the property "more".`,
      pageRepeated: `${suspect} If ids may repeat, set the property "key".`,
    },
  };
}
