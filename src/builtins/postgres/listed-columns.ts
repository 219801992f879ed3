import { didYouMean, fatal, type TypedProperties } from '../../artifacts/index.js';
import { columnsNamed, splitNames } from './names.js';

/** The columns that a required property lists. `owner` names their table or query in an error. */
export function listedColumns<Named extends { name: string }>(
  property: TypedProperties,
  propertyName: string,
  columns: readonly Named[],
  owner: string,
): Named[] {
  const invalid = (problem: string): Error => fatal(property.invalid(propertyName, problem));
  const names = columns.map((column) => column.name);
  const listed = splitNames(property.string(propertyName), ',').map((name) => {
    const [column, other] = columnsNamed(name, columns);
    if (!column) {
      throw invalid(
        `names "${name}", which is not a column of ${owner}.${didYouMean(name, names)} Its columns are ${names.join(', ')}.`,
      );
    }
    if (other) throw invalid(`names "${name}", which could be "${column.name}" or "${other.name}". Write it exactly.`);
    return column;
  });
  if (listed.length === 0 || new Set(listed).size < listed.length) {
    throw invalid('must name one or more different columns, with commas between them.');
  }
  return listed;
}
