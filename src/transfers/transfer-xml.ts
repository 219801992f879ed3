import { familyPrefixOf } from '../artifacts/properties/property-declarations.js';
import { literal } from '../jsl/substitution/template.js';
import type { JobParameters } from '../model/executions/execution.js';
import { escapeAttribute } from '../xml/write-xml.js';
import type { Side, TransferPlan } from './transfer-plan.js';

/** Values as they stand in the XML, substitutions and all. */
type Written = Record<string, string>;

/** These say what is moved where. Whoever may only restart a job must not gain the right to choose that. */
const neverParameters = ['path', 'table', 'query', 'key', 'datasource', 'mode', 'createTable', 'incremental'];

const rejectLimit = 'batchwright.rejectLimit';
const rejectPercent = 'batchwright.rejectPercent';

/** A job file for people to edit: its properties are written out, and only the file is a parameter. */
export function savedJob(plan: TransferPlan): string {
  const { file } = plan;
  // A declared default may not look like a substitution.
  const declarations: Written = file.includes('#{')
    ? { 'batchwright.parameter.file': 'text?', usualFile: literal(file) }
    : { 'batchwright.parameter.file': 'text', 'batchwright.parameterDefault.file': file };
  const written = ({ fixed, tuned, chosen }: Side): Written => literals({ ...fixed, ...tuned, ...chosen });
  return jobXml(plan, declarations, limitsOf(plan), written);
}

/** The job of one run. Each property is a parameter, so that `restart` can give one that an error has asked for. */
export function runJob(plan: TransferPlan, file: string): { xml: string; parameters: JobParameters } {
  const declarations: Written = {
    'batchwright.parameter.file': 'text',
    'batchwright.parameter.maxRejects': 'integer?',
    'batchwright.parameter.rejectPercent': 'integer?',
  };
  const parameters: Written = { file };
  const written = (side: Side): Written => {
    const tuned = { ...side.tuned, ...side.forThisRun };
    const values = literals({ ...side.fixed, ...tuned, ...side.chosen });
    for (const [name, { keepsEmpty }] of Object.entries(side.declarations)) {
      if (keepsEmpty || neverParameters.includes(name) || familyPrefixOf(name)) continue;
      // A substitution's default ends at a semicolon, and cannot be escaped.
      if (/;|#\{/.test(tuned[name] ?? '')) continue;
      const parameter = `${side.role}.${name}`;
      declarations[`batchwright.parameter.${parameter}`] = 'text?';
      values[name] = parameterOr(parameter, tuned[name]);
      if (side.chosen[name]) parameters[parameter] = side.chosen[name];
    }
    return values;
  };
  const properties = { reader: written(plan.reader), writer: written(plan.writer) };
  const limits = limitsOf(plan);
  const settings = {
    [rejectLimit]: parameterOr('maxRejects', limits[rejectLimit]),
    [rejectPercent]: parameterOr('rejectPercent', limits[rejectPercent]),
  };
  return { xml: jobXml(plan, declarations, settings, ({ role }) => properties[role]), parameters };
}

function limitsOf(plan: TransferPlan): Written {
  const limits: Written = {};
  if (plan.maxRejects) limits[rejectLimit] = String(plan.maxRejects);
  if (plan.rejectPercent !== undefined) limits[rejectPercent] = String(plan.rejectPercent);
  return limits;
}

function jobXml(
  plan: TransferPlan,
  declarations: Written,
  settings: Written,
  written: (side: Side) => Written,
): string {
  const file = parameterOr('file', declarations.usualFile && "#{jobProperties['usualFile']}");
  const artifact = (side: Side): string[] => {
    const path: Written = side.hasFile ? { path: plan.isGlob ? "#{partitionPlan['path']}" : file } : {};
    return element(side.role, { ref: side.ref }, properties({ ...path, ...written(side) }));
  };
  // One file at a time, so that of two records with one key the later file's counts.
  const mapper = element('mapper', { ref: 'filesMapper' }, properties({ path: file, threads: '1' }));
  const step = element('step', { id: plan.kind }, [
    ...properties(settings),
    ...element('chunk', { 'item-count': String(plan.chunkSize) }, [...artifact(plan.reader), ...artifact(plan.writer)]),
    ...(plan.isGlob ? element('partition', {}, mapper) : []),
  ]);
  const attributes = { id: idOf(plan.jobName), xmlns: 'https://jakarta.ee/xml/ns/jakartaee', version: '2.0' };
  return `${element('job', attributes, [...properties(declarations), ...step]).join('\n')}\n`;
}

/** A table's name may hold anything, and a job's id may not. */
export function idOf(jobName: string): string {
  return jobName.replace(/[^\p{L}\p{M}\p{N}._-]+/gu, '-').replace(/(?<=.)-$/, '');
}

function parameterOr(name: string, fallback?: string): string {
  return `#{jobParameters['${name}']}${fallback === undefined ? '' : `?:${fallback};`}`;
}

function literals(values: Written): Written {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [literal(name), literal(value)]));
}

function properties(values: Written): string[] {
  const lines = Object.entries(values).flatMap(([name, value]) => element('property', { name, value }));
  return lines.length > 0 ? element('properties', {}, lines) : [];
}

function element(name: string, attributes: Written, lines: string[] = []): string[] {
  const written = Object.entries(attributes).map(([key, value]) => `${key}="${escapeAttribute(value)}"`);
  const start = [name, ...written].join(' ');
  return lines.length === 0 ? [`<${start}/>`] : [`<${start}>`, ...lines.map((line) => `  ${line}`), `</${name}>`];
}
