import type { ElementReader } from './element-reader.js';
import { quote } from './findings.js';
import type { JobSettings, StepSettings } from './job.js';
import { duration, oneOf, type ValueType, wholeNumber } from './value-types.js';

const prefix = 'batchwright.';
const stepSettings = ['timeout', 'retryDelay', 'rejectLimit'];
const jobSettings = [...stepSettings, 'timeoutGrace', 'recovery', 'concurrency', 'expectedDuration', 'secrets'];

/** The settings among a job's properties. */
export function readJobSettings(job: ElementReader): JobSettings {
  warnOfUnknownSettings(job, jobSettings);
  return {
    timeout: setting(job, 'timeout', duration) || undefined,
    timeoutGrace: setting(job, 'timeoutGrace', duration) ?? 5000,
    recovery: setting(job, 'recovery', oneOf('auto', 'manual')) ?? 'auto',
    concurrency: setting(job, 'concurrency', wholeNumber(1)),
    expectedDuration: setting(job, 'expectedDuration', duration) || undefined,
    secrets: declaredSecrets(job),
  };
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
  warnOfUnknownSettings(step, stepSettings);
  return { timeout: setting(step, 'timeout', duration) || undefined, ...readInheritedSettings(step, inherited) };
}

function setting<T>(owner: ElementReader, name: string, type: ValueType<T>): T | undefined {
  return property(owner, prefix + name, type);
}

function property<T>(owner: ElementReader, name: string, type: ValueType<T>, section?: string): T | undefined {
  return owner.judge(owner.scope.own.get(name), type, `the property ${name} of ${owner.subject}`, section);
}

function warnOfUnknownSettings({ scope, reading: { findings } }: ElementReader, known: readonly string[]): void {
  for (const [name, { line }] of scope.own) {
    const suffix = name.slice(prefix.length);
    if (!name.toLowerCase().startsWith(prefix) || (name.startsWith(prefix) && known.includes(suffix))) continue;
    const names = known.map((candidate) => prefix + candidate);
    const advice =
      jobSettings.includes(suffix) && !known.includes(suffix)
        ? " Move it to the job's properties."
        : findings.suggest(name, names, `The settings are ${names.join(', ')}.`);
    findings.warn(line, 'JSL_UNKNOWN_SETTING', `${quote(name)} is not a setting here, and has no effect.${advice}`);
  }
}
