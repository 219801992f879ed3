// batchwright/artifacts: what artifacts are written with. It is all that builtins/ may import from the rest of src/.

// The interfaces, without the runtime that the main entry loads
export type { ArtifactClass } from './interfaces/artifact-class.js';
export type * from './interfaces/artifact-context.js';
export { changeContext } from './interfaces/change-context.js';
export type * from './interfaces/listeners.js';
export type * from './interfaces/marks.js';
export { noItem } from './interfaces/no-item.js';
export type * from './interfaces/partition-artifacts.js';
export {
  declareProperties,
  type PropertyDeclarations,
  type PropertyParser,
  type PropertyValues,
} from './properties/property-declarations.js';
export { createInner, type InnerArtifact } from './properties/inner-artifact.js';
export type * from './interfaces/step-artifacts.js';
export { TypedProperties } from './properties/typed-properties.js';
export type * from '../model/sql/db.js';
export type * from '../model/executions/leftover.js';
export type { RejectedRecord } from '../model/executions/execution.js';

// Sources that give their items in pages
export { PagedReader, type PageSource } from './sources/paged-reader.js';
export { retryAfterHeader } from '../model/values/retry-after-header.js';

// Secrets
export { isSecretName, secretMask } from '../model/secrets/secrets.js';

// Errors
export { BatchRuntimeError, codeOf, InvalidInputError, messageOf } from '../model/errors/errors.js';
export { fatal } from '../model/errors/fatal.js';
export { didYouMean } from '../model/errors/suggestion.js';

// JSON whose numbers keep all their digits
export { parseExactJson, stringifyExactJson } from '../model/values/exact-json.js';
export { isExactNumber, mayHoldExactNumbers } from '../model/values/exact-numbers.js';

// SQL text
export { splitStatements, type Statement } from '../model/sql/split-statements.js';
export { type SqlDialect, type SqlToken, sqlTokens } from '../model/sql/sql-tokens.js';

// Programs
export { announceProgram } from '../process/running-programs.js';
