import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import { type CodeHost, codeProperty, type JobCode } from '../../artifacts/interfaces/job-code.js';
import { displayPath, isFolder } from '../../artifacts/loading/project-files.js';
import { draftOf, parseJob } from '../../jsl/job-document.js';
import type { Properties } from '../../jsl/job.js';
import { literal } from '../../jsl/substitution/template.js';
import { BatchRuntimeError, type Problem } from '../../model/errors/errors.js';
import type { DeclaredParameter } from '../../model/jobs/declared-parameter.js';
import { isSecretName, maskUrlPasswords } from '../../model/secrets/secrets.js';
import type { XmlElement } from '../../xml/read-xml.js';
import { writeXml } from '../../xml/write-xml.js';
import { type JobPlan, useTheResult } from '../job-plan.js';
import type { TypedContext } from '../step-context.js';
import { framesOf } from './call-sites.js';
import { type Attributes, JobTranslator, type NamedArtifact, type Options, type Slot } from './job-translator.js';
import { ArtifactMaker } from './make-artifact.js';
import { translateElements } from './translate-elements.js';
import { settingFields, translateParameters, translateSettings } from './translate-settings.js';
import { typedContext } from './typed-context.js';
import { writersIn } from './writers-in.js';

export type { NamedArtifact };

/** A typed job as plain data: its structure as job XML, and what was wrong before it became that. */
export interface Translation {
  readonly file: string;
  readonly xml: string;
  readonly named: readonly NamedArtifact[];
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];
}

export interface CompiledJob {
  readonly translation: Translation;
  readonly code: JobCode;
}

export interface JobOrigin {
  readonly name: string;
  readonly projectDir: string;
  /** The jobs that were given with it. */
  readonly others?: readonly (JobPlan | undefined)[];
  /** Absent for a job of the `jobs` option. */
  readonly module?: { readonly path: string; readonly source: string };
}

const jobFields = ['parameters', 'properties', 'listeners', 'restartable'];
/** A job that stands further down is in a bundle, whose lines are no use and would only pad the XML. */
const lastLineKept = 5000;

/** Splits a job into the XML that the engine runs and the code that its refs lead to. */
export function compileJob(plan: JobPlan, origin: JobOrigin): CompiledJob {
  const { file, sourcePath } = placeOf(plan, origin);
  const translator = new JobTranslator(file, sourcePath);
  translator.moveTo(plan.site);
  const { line } = translator;
  const options = translator.options(plan.options, 'the options of the job', [...jobFields, ...settingFields('job')]);
  const { properties: declarations, secrets } = translateParameters(translator, options);
  const settings = { ...options, secrets: secrets.length > 0 ? secrets.join(',') : undefined };
  const properties = { ...declarations, ...translateSettings(translator, 'job', settings, 'the job') };
  const attributes = {
    id: literal(origin.name),
    xmlns: 'https://jakarta.ee/xml/ns/jakartaee',
    version: '2.0',
    restartable: translator.setting(options.restartable, 'restartable of the job'),
  };
  if (plan.elements.length === 0) {
    translator.refuse(`the job has no step. ${useTheResult}`);
  } else if (plan.isContinued && !origin.others?.some((other) => isLongerThan(plan, other))) {
    const message = `steps were added to this job, but are no part of it. ${useTheResult}`;
    // An application may give the longer job to another runtime, but a module defines only one.
    if (origin.module) translator.refuse(message);
    else translator.findings.warn(line, 'JSL_IGNORED', message);
  }
  const children = [translator.listeners('job/', options.listeners), ...translateElements(translator, plan.elements)];

  translator.line = line;
  const rootWith = (more: Attributes): XmlElement =>
    translator.element('job', attributes, [translator.properties({ ...more, ...properties }), ...children]);
  const version = versionOf(rootWith({}), translator, origin);
  const xml = writeXml(rootWith({ [codeProperty]: `${version}/${literal(origin.name)}` }));
  const { problems, warnings } = translator.findings;
  const translation = { file, xml, named: translator.named, problems, warnings };
  return { translation, code: jobCodeOf(translator, translation, version, options) };
}

function isLongerThan({ elements }: JobPlan, other: JobPlan | undefined): boolean {
  return other?.elements.slice(0, -1).includes(elements.at(-1)!) ?? false;
}

/** The file that messages name is the one that calls `defineJob`, which a job module may only re-export. */
function placeOf(plan: JobPlan, { name, projectDir, module }: JobOrigin): { file: string; sourcePath?: string } {
  const frames = framesOf(plan.site);
  const real = module && realpathSync.native(module.path);
  if (module && frames.some(({ path }) => path === real)) {
    return { file: displayPath(module.path, projectDir), sourcePath: real };
  }
  const [frame] = frames;
  if (!frame || frame.line > lastLineKept)
    return { file: module ? displayPath(module.path, projectDir) : `jobs.${name}` };
  const root = isFolder(projectDir) ? realpathSync.native(projectDir) : projectDir;
  return { file: displayPath(frame.path, root), sourcePath: frame.path };
}

/**
 * Changes with all that would change the XML of the same job. A module's options count by its text, and not by their
 * values, which may differ from one process to the next, as those of system properties do.
 */
function versionOf(root: XmlElement, { slots, named }: JobTranslator, { module }: JobOrigin): string {
  const functions = [...slots.values()].map(({ given }) => (typeof given === 'function' ? String(given) : null));
  const withoutSecrets = ({ properties }: NamedArtifact): unknown =>
    Object.entries(properties).map(([name, value]) => (isSecretName(name) ? name : [name, maskUrlPasswords(value)]));
  const parts = [root, functions, module?.source ?? named.map(withoutSecrets)];
  const text = JSON.stringify(parts, (key, value: unknown) => (key === 'line' ? undefined : value));
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

function jobCodeOf(
  { slots, errorClasses }: JobTranslator,
  { xml, file, warnings }: Translation,
  version: string,
  job: Options,
): JobCode {
  const [firstSlot] = slots.keys();
  let declared: readonly DeclaredParameter[] | undefined;
  const contextOf = (slot: Slot, given: ArtifactContext, host: CodeHost): TypedContext<unknown> => {
    declared ??= draftOf(parseJob(xml, file)).parameters;
    const own = {
      job: job.properties as Properties | undefined,
      step: slot.step?.properties as Properties | undefined,
    };
    return typedContext(given, host, declared, own);
  };
  return {
    version,
    errorClasses,
    writersIn(name, ref, given, host) {
      const slot = slots.get(name)!;
      return writersIn(slot.given, ref, contextOf(slot, given, host));
    },
    create(name, given, host) {
      const slot = slots.get(name);
      if (!slot) throw new BatchRuntimeError('ARTIFACT_NOT_FOUND', `${host.place}: the job's code has no "${name}".`);
      // The engine repeats only the warnings that it finds in the XML.
      if (name === firstSlot)
        for (const { code, message, line } of warnings) given.warn(code, message, { source: file, line });
      const context = contextOf(slot, given, host);
      const make = (): Promise<object> => new ArtifactMaker(slot, context, given.step, host).make();
      return host.artifacts.create(name, context, { make });
    },
  };
}
