import type { XmlElement } from '../../xml/read-xml.js';
import { ElementReader } from './element-reader.js';
import type { Findings } from '../findings.js';
import { JobGraph } from '../checks/job-graph.js';
import type { Job } from '../job.js';
import { readDeclarations } from '../parameters/read-declarations.js';
import { type JobSurroundings, readElements } from './read-elements.js';
import { declaredSecrets, readInheritedSettings, readJobSettings } from './read-settings.js';
import { PropertyScope, type Sources, Substituter } from '../substitution/substitution.js';
import { trueOrFalse } from './value-types.js';

/** A reader for the `<job>` element. */
export function jobReader(root: XmlElement, sources: Sources, findings: Findings): ElementReader {
  return new ElementReader(root, new PropertyScope(), { substituter: new Substituter(sources, findings), findings });
}

/**
 * Reads a job, and reports each value that is wrong. Validation and a start share this one path: validation merely
 * defers every value that comes from outside the file.
 */
export function readJob(
  reader: ElementReader,
  partition?: JobSurroundings['partition'],
): { job: Job; graph: JobGraph } {
  const { findings } = reader.reading;
  const inside = reader.withProperties();
  const graph = new JobGraph(findings);
  const job: Job = {
    id: reader.requiredName('id').text,
    file: findings.file,
    line: reader.line,
    restartable: reader.typed('restartable', trueOrFalse) ?? true,
    properties: inside.scope.toProperties(),
    listeners: inside.listeners(),
    elements: readElements(inside, { graph, partition, stepSettings: readInheritedSettings(inside) }),
    settings: readJobSettings(inside),
    parameters: readDeclarations(inside, declaredSecrets(inside)),
  };
  graph.checkTargets();
  return { job, graph };
}
