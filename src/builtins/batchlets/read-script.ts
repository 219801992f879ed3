import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { type ArtifactContext, BatchRuntimeError, messageOf, type TypedProperties } from '../../artifacts/index.js';
import { FileError } from '../files/file-errors.js';
import { filesOf } from '../files/storage/files.js';
import { schemeOf } from '../files/storage/paths.js';

const maxScriptMegabytes = 64;

/** The text of the SQL file that the `path` property names, with line feeds for line ends. */
export async function readScript(
  path: string,
  statedEncoding: string | undefined,
  context: ArtifactContext,
): Promise<string> {
  const { property } = context;
  const bytes = await (schemeOf(path) ? fromStorage(path, context) : fromDisk(path, property));
  // Only now that it is read, so that no other can take its place in between.
  const files = filesOf(context);
  if (files.hasArrived(path)) await files.require(path);
  const encoding = markedEncodingOf(bytes) ?? statedEncoding ?? unmarkedEncodingOf(bytes);
  const text = (await decode(bytes, encoding, property)).replace(/\r\n?/g, '\n');
  const damage = encoding === 'utf-8' && isUtf8(bytes) ? text.indexOf('\0') : text.search(/[\0\uFFFD]/);
  if (damage >= 0) {
    const line = text.slice(0, damage).split('\n').length;
    const advice = `Save the script as UTF-8, or set sqlBatchlet's "encoding" property.`;
    throw new BatchRuntimeError('SCRIPT_ENCODING', `${path}:${line}: this line is not ${encoding} text. ${advice}`);
  }
  // Joining files leaves a byte-order mark at the start of a line, and DOS editors end a file with Ctrl-Z.
  const script = text.replace(/^\uFEFF+/gm, '');
  return script.endsWith('\x1a') ? script.slice(0, -1) : script;
}

async function fromDisk(path: string, property: TypedProperties): Promise<Buffer> {
  const unreadable = (error: unknown): never => {
    throw property.invalid('path', `is "${path}", which cannot be read from ${process.cwd()}: ${messageOf(error)}.`);
  };
  checkSize(await stat(path).catch(unreadable), property);
  return readFile(path).catch(unreadable);
}

async function fromStorage(path: string, context: ArtifactContext): Promise<Buffer> {
  if (!choosesPlace(context.written?.('path') ?? '')) {
    const problem = `${context.property.where}: a script is code, so a parameter may not choose its bucket or connection.`;
    const remedy = 'Write that into the property "path", as in s3://bucket/sql/#{jobParameters[\'name\']}.sql.';
    throw new FileError('PATH_NOT_ALLOWED', `${problem} ${remedy}`);
  }
  const files = filesOf(context);
  const file = await files.require(path);
  checkSize(file, context.property);
  return files.bytes(file);
}

/** Whether the job or the environment settles the place, before anything that may come from a request. */
function choosesPlace(written: string): boolean {
  const [settled = '', rest] = written.split(/#\{(?!systemProperties\[)/);
  return rest === undefined || /^([^/]+:\/\/[^/]+|#\{[^}]+\}(\?:[^;]*;)?)\//.test(settled);
}

function checkSize({ size }: { size: number }, property: TypedProperties): void {
  if (size <= maxScriptMegabytes * 2 ** 20) return;
  throw property.invalid('path', `names a script above ${maxScriptMegabytes} MB. Load its data in a chunk step.`);
}

/** A script starts with an ASCII character, so the place of its zero bytes tells the encoding even without a mark. */
function markedEncodingOf(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|..00)0000/.test(start)) return 'utf-32le';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..)/.test(start)) return 'utf-16be';
  return undefined;
}

/**
 * A dump names its encoding. Without that, accented letters among plain ones are Windows-1252, and runs of high bytes
 * are another script, or damaged UTF-8.
 */
function unmarkedEncodingOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return 'utf-8';
  const text = bytes.toString('latin1');
  const declared = /^set client_encoding *(?:=|to) *'?((?:latin|win|iso|koi|euc|sjis|big|gb)\w*)/im.exec(text)?.[1];
  if (declared) return declared;
  return /[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]/.test(text) ? 'utf-8' : 'windows-1252';
}

async function decode(bytes: Buffer, encoding: string, property: TypedProperties): Promise<string> {
  if (encoding === 'utf-8') return bytes.toString('utf8');
  const { default: iconv } = await import('iconv-lite');
  const known: boolean = iconv.encodingExists(encoding);
  if (!known) throw property.invalid('encoding', `is "${encoding}", which is unknown. Write it like windows-1252.`);
  return iconv.decode(bytes, encoding);
}
