import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { basename } from 'node:path';
import { displayPath, stampOf } from '../artifacts/loading/project-files.js';
import { inspectJob, type JobInspection } from '../jsl/job-document.js';
import { DefinitionError, codeOf, messageOf } from '../model/errors/errors.js';
import { decodeXml, readXml } from '../xml/read-xml.js';
import type { JobSource } from './job-source.js';

/** A data file may be huge, so what a file is gets judged from this many bytes. */
const headSize = 256 * 1024;
export const jobModuleEnding = /(?<=.)\.job\.m?[jt]s$/;
const prologPart = /<\?[^]*?(?:\?>|$)|<!--[^]*?(?:-->|$)|<(?:[\w.-]+:)?([\w.-]+)/g;

/** One version of an XML file that may be a job. It is read only as far as it is asked about. */
export class JobFile implements JobSource {
  readonly name: string;
  /** As messages show it. */
  readonly file: string;
  private readonly stamp: string | undefined;
  private verdict: boolean | undefined;
  private inspection: JobInspection | undefined;

  constructor(
    private readonly path: string,
    projectDir: string,
  ) {
    this.name = jobNameOf(path);
    this.file = displayPath(path, projectDir);
    this.stamp = stampOf(path);
  }

  isCurrent(): boolean {
    return stampOf(this.path) === this.stamp;
  }

  /** False for well-formed XML of another kind. A file that cannot be read is a broken job, so that it is noticed. */
  isJob(): boolean {
    return (this.verdict ??= !this.isData());
  }

  inspect(): JobInspection {
    try {
      return (this.inspection ??= inspectJob(readFileSync(this.path), this.file));
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      const message = `the file cannot be read: ${messageOf(error)}`;
      return { problems: [{ file: this.file, code: 'UNREADABLE_FILE', message }], warnings: [] };
    }
  }

  /** The file's text, or nothing when it cannot be decoded, which `inspect` reports. */
  text(): string {
    try {
      return decodeXml(readFileSync(this.path), this.file);
    } catch (error) {
      if (isUnreadable(error)) return '';
      throw error;
    }
  }

  private isData(): boolean {
    try {
      const head = readHead(this.path);
      const root = rootNameIn(head);
      if (root === 'job') return false;
      return head.length < headSize ? readXml(head, this.file).name !== 'job' : root !== undefined;
    } catch (error) {
      if (isUnreadable(error)) return false;
      throw error;
    }
  }
}

/** A job's name is its file's name without .xml or .job.ts, with its accents composed, as they are typed. */
export function jobNameOf(path: string): string {
  return basename(path)
    .replace(/\.xml$/i.test(path) ? /\.xml$/i : jobModuleEnding, '')
    .normalize();
}

function isUnreadable(error: unknown): boolean {
  return error instanceof DefinitionError || /^(E[A-Z]+|ERR_FS_FILE_TOO_LARGE)$/.test(codeOf(error) ?? '');
}

function readHead(path: string): Buffer {
  const head = Buffer.allocUnsafe(headSize);
  const descriptor = openSync(path, 'r');
  try {
    return head.subarray(0, readSync(descriptor, head));
  } finally {
    closeSync(descriptor);
  }
}

/** Markup is ASCII, so without its zero bytes it reads the same in every encoding. */
function rootNameIn(head: Buffer): string | undefined {
  for (const [, name] of head.toString('latin1').replaceAll('\0', '').matchAll(prologPart)) if (name) return name;
  return undefined;
}
