import type { Db } from '../../artifacts/index.js';
import { type Column, describeTableByOid, type Table } from './describe-table.js';

/** A column, and the table or view that has it. */
export interface TableColumn {
  readonly table: Table;
  readonly column: Column;
}

const viewQuerySql = `select ev_action::text as tree from pg_rewrite where ev_class = $1::oid and ev_type = '1'`;
const treeToken =
  /\\.|[{}]| :resno (\d+) :resname (?:\\.|\S)+ :ressortgroupref \d+ :resorigtbl (\d+) :resorigcol (\d+)/gs;

/** For each column of a view that shows another column as it is: that one, and so on down to a table's. */
export async function columnsBehind(
  db: Db,
  view: Table,
  above: readonly string[] = [],
): Promise<Map<Column, TableColumn[]>> {
  const behind = new Map<Column, TableColumn[]>();
  // Postgres lets views be replaced until they form a circle, and objects only when one is used.
  if (!view.isView || above.includes(view.oid)) return behind;
  const { rows } = await db.query<{ tree: string }>(viewQuerySql, [view.oid], { text: true });
  const origins = originsIn(rows[0]?.tree ?? '');
  for (const oid of new Set(origins.map((origin) => origin.oid))) {
    const table = await describeTableByOid(db, oid);
    const deeper = await columnsBehind(db, table, [...above, view.oid]);
    for (const { shownAs, number } of origins.filter((origin) => origin.oid === oid)) {
      const shown = view.columns.find((each) => each.number === shownAs);
      const column = table.columns.find((each) => each.number === number);
      if (shown && column) behind.set(shown, [{ table, column }, ...(deeper.get(column) ?? [])]);
    }
  }
  return behind;
}

/** Only a view's stored query tree says where its columns come from. Those of its subqueries lie deeper in it. */
function originsIn(tree: string): { shownAs: number; oid: string; number: number }[] {
  const origins = [];
  let depth = 0;
  for (const [token, shownAs, oid, number] of tree.matchAll(treeToken)) {
    if (token === '{') depth++;
    else if (token === '}') depth--;
    else if (depth === 2 && oid && oid !== '0') origins.push({ shownAs: Number(shownAs), oid, number: Number(number) });
  }
  return origins;
}
