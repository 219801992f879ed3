import type { ElementReader } from './element-reader.js';
import { quote } from '../findings.js';
import type { JobSettings, RateLimit, StepSettings } from '../job.js';
import { declarationPrefixes, isDeclaration } from '../parameters/read-declarations.js';
import { duration, oneOf, trueOrFalse, type ValueType, wholeNumber } from './value-types.js';

const prefix = 'batchwright.';
const sharedSettings = ['timeout', 'retryDelay', 'rejectLimit'];
const processorSettings = ['itemConcurrency', 'rateLimit', 'rateLimitKey'];
const chunkSettings = ['minItems', 'rejectPercent', ...processorSettings, 'pipeline'];
const stepSettings = [...sharedSettings, ...chunkSettings];
const jobSettings = [
  ...sharedSettings,
  'timeoutGrace',
  'recovery',
  'concurrency',
  'expectedDuration',
  'secrets',
  'isolation',
  'memoryLimit',
];

/** The full names of the `batchwright.*` properties that a job and a step may have. */
export const settingNames: { readonly job: readonly string[]; readonly step: readonly string[] } = {
  job: jobSettings.map((name) => prefix + name),
  step: stepSettings.map((name) => prefix + name),
};

const megabytesPerUnit = { m: 1, g: 1024 };
/** A process needs the least for batchwright itself. A number above the most was meant as bytes. */
const memoryRange = { least: 32, most: 1024 * 1024 };

/** In megabytes of 1,048,576 bytes, which is also the unit of a bare number. */
const memorySize: ValueType<number> = {
  expected: `a size such as 256MB or 2GB, from ${memoryRange.least}MB to 1024GB`,
  parse(text) {
    const [, amount, unit = 'm'] = /^(\d{1,9}(?:\.\d{1,9})?) ?(?:([mg])i?b?)?$/.exec(text.toLowerCase()) ?? [];
    const megabytes = Math.round(Number(amount) * megabytesPerUnit[unit as 'm' | 'g']);
    return megabytes >= memoryRange.least && megabytes <= memoryRange.most ? megabytes : undefined;
  },
};

const mostConcurrentItems = 10_000;
const mostCalls = 1_000_000_000;
const longestPeriod = 366 * 86_400_000;

const rateLimit: ValueType<RateLimit> = {
  expected: `a number of calls and a period, such as 100/1s or 500/1m, with 1 to ${mostCalls} calls in 1ms to 366d`,
  parse(text) {
    const [count = '', per = '', ...rest] = text.split('/').map((part) => part.trim());
    const calls = wholeNumber(1, mostCalls).parse(count);
    const period = duration.parse(/^[a-z]+$/i.test(per) ? `1${per}` : per);
    return calls && period && period <= longestPeriod && rest.length === 0 ? { calls, period } : undefined;
  },
};

const anyText: ValueType<string> = { expected: 'text', parse: (text) => text };

/** The settings among a job's properties. */
export function readJobSettings(job: ElementReader): JobSettings {
  warnOfUnknownSettings(job, settingNames.job);
  return {
    timeout: setting(job, 'timeout', duration) || undefined,
    timeoutGrace: setting(job, 'timeoutGrace', duration) ?? 5000,
    recovery: setting(job, 'recovery', oneOf('auto', 'manual')) ?? 'auto',
    concurrency: setting(job, 'concurrency', wholeNumber(1)),
    expectedDuration: setting(job, 'expectedDuration', duration) || undefined,
    secrets: declaredSecrets(job),
    ...readIsolation(job),
  };
}

/** Only a process can be held to a limit, so a limit implies one. */
function readIsolation(job: ElementReader): Pick<JobSettings, 'isolation' | 'memoryLimit'> {
  const isolation = setting(job, 'isolation', oneOf('shared', 'process'));
  const memoryLimit = setting(job, 'memoryLimit', memorySize);
  if (memoryLimit === undefined) return { isolation };
  if (isolation === 'shared') {
    const message = `${prefix}memoryLimit needs a process of the job's own, but ${prefix}isolation is "shared". Set it to "process", or remove the limit.`;
    job.reading.findings.refuse(
      job.scope.own.get(`${prefix}isolation`)?.line ?? job.line,
      'JSL_INVALID_VALUE',
      message,
    );
  }
  return { isolation: 'process', memoryLimit };
}

/** The parameters that `batchwright.secrets` names. */
export function declaredSecrets(job: ElementReader): string[] {
  const list = job.scope.own.get(`${prefix}secrets`)?.text ?? '';
  return list.split(',').flatMap((name) => name.trim() || []);
}

/** The settings among a job's properties that its steps fall back on, or a step's own on top of those. */
export function readInheritedSettings(owner: ElementReader, inherited: StepSettings = {}): StepSettings {
  const seconds =
    property(owner, 'jakarta.transaction.global.timeout', wholeNumber(0), '9.7') ??
    property(owner, 'javax.transaction.global.timeout', wholeNumber(0), '9.7');
  return {
    retryDelay: setting(owner, 'retryDelay', duration) ?? inherited.retryDelay,
    rejectLimit: setting(owner, 'rejectLimit', wholeNumber(0)) ?? inherited.rejectLimit,
    transactionTimeout: seconds === undefined ? inherited.transactionTimeout : seconds * 1000 || undefined,
  };
}

/** The settings among a step's properties. */
export function readStepSettings(step: ElementReader, inherited: StepSettings): StepSettings {
  warnOfUnknownSettings(step, settingNames.step);
  warnOfIdleSettings(step);
  return {
    timeout: setting(step, 'timeout', duration) || undefined,
    minItems: setting(step, 'minItems', wholeNumber(0)),
    rejectPercent: setting(step, 'rejectPercent', wholeNumber(0, 100)),
    itemConcurrency: setting(step, 'itemConcurrency', wholeNumber(1, mostConcurrentItems)),
    rateLimit: setting(step, 'rateLimit', rateLimit),
    rateLimitKey: setting(step, 'rateLimitKey', anyText),
    pipeline: setting(step, 'pipeline', trueOrFalse),
    ...readInheritedSettings(step, inherited),
  };
}

function setting<T>(owner: ElementReader, name: string, type: ValueType<T>): T | undefined {
  return property(owner, prefix + name, type);
}

function property<T>(owner: ElementReader, name: string, type: ValueType<T>, section?: string): T | undefined {
  return owner.judge(owner.scope.own.get(name), type, `the property ${name} of ${owner.subject}`, section);
}

function warnOfUnknownSettings({ scope, reading: { findings } }: ElementReader, names: readonly string[]): void {
  for (const [name, { line }] of scope.own) {
    if (!name.toLowerCase().startsWith(prefix) || names.includes(name)) continue;
    if (names === settingNames.job && isDeclaration(name)) continue;
    const declarations = Object.values(declarationPrefixes).map((start) => start + name.split('.').slice(2).join('.'));
    const candidates = name.split('.').length > 2 ? [...names, ...declarations] : names;
    const advice = whereItBelongs(name) ?? findings.suggest(name, candidates, `The settings are ${names.join(', ')}.`);
    findings.warn(line, 'JSL_UNKNOWN_SETTING', `${quote(name)} is not a setting here, and has no effect.${advice}`);
  }
}

/** Warns of the settings that this kind of step cannot obey. */
function warnOfIdleSettings(step: ElementReader): void {
  const lineOf = (name: string): number | undefined => {
    const value = step.scope.own.get(prefix + name);
    return value && (value.deferred || value.text.trim() !== '') ? value.line : undefined;
  };
  const warn = (name: string, fault: string): void => {
    const line = lineOf(name);
    if (line !== undefined) step.reading.findings.warn(line, 'JSL_UNKNOWN_SETTING', `${prefix}${name} ${fault}`);
  };
  const noEffect = `has no effect on ${step.subject}, since`;
  if (step.child('batchlet')) {
    for (const name of chunkSettings) warn(name, `${noEffect} only a chunk step reads items.`);
  } else if (!step.child('chunk')?.child('processor')) {
    for (const name of processorSettings)
      warn(name, `${noEffect} it governs the calls of a processor, and the step has none. Make the calls in one.`);
  } else if (!step.scope.own.has(`${prefix}rateLimit`)) {
    warn(
      'rateLimitKey',
      `neither limits nor counts the calls of ${step.subject}, which only shares the key's waits for retryAfter. Give it a ${prefix}rateLimit too.`,
    );
  }
}

function whereItBelongs(name: string): string | undefined {
  if (settingNames.job.includes(name) || isDeclaration(name)) return " Move it to the job's properties.";
  return settingNames.step.includes(name) ? " Move it to a step's properties." : undefined;
}
