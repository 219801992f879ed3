import { Inject, type Provider, Scope } from '@nestjs/common';
import { ContextIdFactory, type ModuleRef } from '@nestjs/core';

export const probeToken = Symbol('transient probe');
const innerToken = Symbol('inner transient probe');

class InnerProbe {
  readonly mark = {};
}

class OuterProbe {
  constructor(readonly inner?: Partial<InnerProbe>) {}
}
Inject(innerToken)(OuterProbe, undefined, 0);

class ProbeHolder {
  constructor(readonly outer?: OuterProbe) {}
}
Inject(probeToken)(ProbeHolder, undefined, 0);

export const probeProviders: Provider[] = [
  { provide: innerToken, useClass: InnerProbe, scope: Scope.TRANSIENT },
  { provide: probeToken, useClass: OuterProbe, scope: Scope.TRANSIENT },
];

/**
 * Whether `moduleRef.create` makes the transient providers of what it creates. NestJS 10 and early releases of 11 give
 * it one shared object instead, whose constructor never ran.
 */
export async function createsTransients(moduleRef: ModuleRef): Promise<boolean> {
  const mark = async (): Promise<object | undefined> =>
    (await moduleRef.create(ProbeHolder, ContextIdFactory.create())).outer?.inner?.mark;
  return (await mark()) !== (await mark());
}
