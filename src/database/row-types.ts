import pg from 'pg';

const { builtins } = pg.types;
const parseJson = (text: string): unknown => JSON.parse(text);
const textArrayType = 1009;
const { arrayParser } = pg.types as unknown as { arrayParser: { create(text: string): { parse(): string[] } } };
const parsers = new Map<number, (text: string) => unknown>([
  [builtins.BOOL, (text) => text === 't'],
  [builtins.TEXT, String],
  [textArrayType, (text) => arrayParser.create(text).parse()],
  [builtins.INT2, Number],
  [builtins.INT4, Number],
  [builtins.INT8, Number],
  [builtins.FLOAT8, Number],
  [builtins.NUMERIC, Number],
  [builtins.JSON, parseJson],
  [builtins.JSONB, parseJson],
  [builtins.TIMESTAMPTZ, (text) => new Date(text)],
]);

/** How the repository reads values. Given with each statement, since the host application owns pg's global parsers. */
export const repositoryTypes = {
  getTypeParser: (oid: number): unknown => parsers.get(oid) ?? pg.types.getTypeParser(oid),
};

/** Leaves every value as the text that Postgres sent. */
export const textTypes = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;
