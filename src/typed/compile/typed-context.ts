import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import type { CodeHost } from '../../artifacts/interfaces/job-code.js';
import { TypedProperties } from '../../artifacts/properties/typed-properties.js';
import type { Properties } from '../../jsl/job.js';
import { typedParameters } from '../../jsl/parameters/parameter-types.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { didYouMean } from '../../model/errors/suggestion.js';
import type { DeclaredParameter } from '../../model/jobs/declared-parameter.js';
import type { TypedContext } from '../step-context.js';

/** The `properties` of a job and of a step. They stay in the code, as they may hold secrets. */
export interface OwnProperties {
  readonly job?: Properties;
  readonly step?: Properties;
}

/** The engine's context, with what a typed job adds to it. */
export function typedContext(
  context: ArtifactContext,
  host: CodeHost,
  declared: readonly DeclaredParameter[],
  own: OwnProperties,
): TypedContext<unknown> {
  const parameters = Object.freeze(typedParameters(declared, context.job.parameters));
  for (const properties of [own.job, own.step]) if (properties) host.admit('', properties);
  const added: Partial<TypedContext<unknown>> = {
    properties: {},
    property: new TypedProperties({}, host.place),
    job: showing(context.job, own.job),
    step: showing(context.step, own.step),
    partitionPlan: (name, fallback) => planned(host, name, fallback),
  };
  // Not enumerable, so that logging the context does not print secrets.
  Object.defineProperty(added, 'parameters', { value: parameters });
  return changeContext(context, added) as TypedContext<unknown>;
}

function showing<Owner extends { properties: Properties }>(owner: Owner, own: Properties | undefined): Owner {
  if (!own) return owner;
  const properties = { ...owner.properties, ...own };
  return new Proxy(owner, {
    get: (target, name): unknown => (name === 'properties' ? properties : Reflect.get(target, name)),
    set: (target, name, value) => Reflect.set(target, name, value),
  });
}

function planned({ partition, place }: CodeHost, name: string, fallback: string | undefined): string {
  const value = Object.hasOwn(partition, name) ? partition[name] : fallback;
  if (value !== undefined) return value;
  const names = Object.keys(partition);
  const advice =
    names.length > 0
      ? didYouMean(name, names) || ` Its properties are ${names.join(', ')}.`
      : ' Only code that runs within a partition has a plan: give a fallback.';
  throw new InvalidInputError('INVALID_PLAN', `${place}: the partition's plan has no property "${name}".${advice}`);
}
