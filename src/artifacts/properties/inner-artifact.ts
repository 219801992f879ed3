import { formatProblem, InvalidInputError, type Problem } from '../../model/errors/errors.js';
import type { ArtifactClass } from '../interfaces/artifact-class.js';
import type { ArtifactContext } from '../interfaces/artifact-context.js';
import { changeContext } from '../interfaces/change-context.js';
import { checkProperties } from './check-properties.js';
import { TypedProperties } from './typed-properties.js';

/** An artifact that has no element of its own in job XML. */
export interface InnerArtifact {
  readonly ref: string;
  readonly properties: Readonly<Record<string, string>>;
}

/** What is wrong with its properties. An unknown one can serve no substitution here, so it is refused. */
export function problemsOfInner(type: ArtifactClass, { ref, properties }: InnerArtifact, file: string): Problem[] {
  if (!type.declaredProperties) return [];
  const written = Object.entries(properties).map(([name, text]) => [name, { text, written: text, line: 0 }] as const);
  const artifact = { ref, line: 0, properties: new Map(written), hasDeferredName: false };
  const { problems, warnings } = checkProperties(file, artifact, type.declaredProperties);
  return [...problems, ...warnings].map(({ code, message }) => ({
    file,
    code,
    message: message.replace(', and has no effect.', '.').replace(/ Add <property .*$/, ''),
  }));
}

/** Makes an artifact within another, with properties of its own, which are checked first. `where` begins each error. */
export function createInner(
  type: ArtifactClass,
  inner: InnerArtifact,
  context: ArtifactContext,
  where: string,
): object {
  const problems = problemsOfInner(type, inner, where);
  if (problems[0]) throw new InvalidInputError(problems[0].code, problems.map(formatProblem).join('\n'));
  const { ref, properties } = inner;
  return new type(
    changeContext(context, { properties, property: new TypedProperties(properties, `${where}: ${ref}`) }),
  );
}
