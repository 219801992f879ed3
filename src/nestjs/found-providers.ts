import { Scope, type Type } from '@nestjs/common';
import { ModuleRef, type ModulesContainer } from '@nestjs/core';
import { refOf } from './decorators.js';

type NestModule = ModulesContainer extends Map<string, infer Module> ? Module : never;
type Wrapper = NestModule['providers'] extends Map<unknown, infer Each> ? Each : never;

/** A provider or a controller as one module of the application has it. */
export interface FoundProvider {
  /** By which jobs and timers know it. */
  ref: string;
  token: Type | string;
  /** The class that Nest makes, or undefined for a value, an alias or a factory. */
  useClass: Type<object> | undefined;
  /** The class whose decorators speak for it. That of a factory's result is not known, so its token stands in. */
  type: Type<object> | undefined;
  moduleName: string;
  moduleRef(): ModuleRef;
  /** Whether the application has one instance of it, and not one for each use. */
  isSingleton(): boolean;
  /** The classes of the transient providers that are made along with each of its instances. */
  transients(): Type<object>[];
}

/** Those of all modules that have a name. Nest knows them before it makes any. */
export function providersIn(modules: ModulesContainer): FoundProvider[] {
  return [...modules.values()].flatMap((module) =>
    wrappersOf(module).flatMap((wrapper) => {
      const token = wrapper.token as Type<object> | string;
      const useClass = classOf(wrapper);
      const named = typeof wrapper.token === 'symbol' ? useClass : token;
      if (named === undefined) return [];
      const moduleRef = (): ModuleRef => module.getProviderByKey<ModuleRef>(ModuleRef).instance;
      return {
        ref: typeof named === 'string' ? named : refOf(named),
        token,
        useClass,
        type: useClass ?? (typeof token === 'function' && !wrapper.isAlias ? token : undefined),
        moduleName: module.name,
        moduleRef,
        // Only introspect follows an alias, but it answers for the last provider of that token in any module.
        isSingleton: () =>
          wrapper.isAlias
            ? moduleRef().introspect(token).scope === Scope.DEFAULT
            : wrapper.isDependencyTreeStatic() && !wrapper.isTransient,
        transients: () => transientsOf(wrapper),
      };
    }),
  );
}

/** What Nest has made so far, with or without a name. */
export function instancesIn(modules: ModulesContainer): unknown[] {
  return [...modules.values()].flatMap(wrappersOf).map(({ instance }): unknown => instance);
}

function wrappersOf(module: NestModule): Wrapper[] {
  return [...module.providers.values(), ...module.controllers.values()];
}

function classOf({ inject, metatype }: Wrapper): Type<object> | undefined {
  return inject || !metatype ? undefined : (metatype as Type<object>);
}

function transientsOf(root: Wrapper): Type<object>[] {
  // A set's loop also visits what is added to it, once each, so a circle of dependencies ends.
  const madeAnew = new Set([root]);
  for (const wrapper of madeAnew) {
    const properties = (wrapper.getPropertiesMetadata() ?? []).map((property) => property.wrapper);
    // An optional dependency that is absent leaves a hole.
    for (const each of [...(wrapper.getCtorMetadata() ?? []), ...properties].filter(Boolean)) {
      if (each.isTransient || !each.isDependencyTreeStatic()) madeAnew.add(each);
    }
  }
  return [...madeAnew].flatMap((wrapper) => (wrapper.isTransient ? (classOf(wrapper) ?? []) : []));
}
