import type { ArtifactContext } from '../../../artifacts/index.js';
import { OutputFile } from './output-file.js';

/** More than the least that S3 takes as a part, and few enough appends that their syncs do not count. */
const appendBytes = 8 * 1024 * 1024;

/** Writes a file in any storage, which appears only if `pieces` ends without an error. A restart begins it anew. */
export async function writeWhole(path: string, pieces: AsyncIterable<Buffer>, context: ArtifactContext): Promise<void> {
  const output = new OutputFile(path, context);
  try {
    await output.open();
    let held: Buffer[] = [];
    let length = 0;
    for await (const piece of pieces) {
      context.signal.throwIfAborted();
      held.push(piece);
      length += piece.length;
      if (length < appendBytes) continue;
      await output.append(Buffer.concat(held));
      held = [];
      length = 0;
    }
    if (length > 0) await output.append(Buffer.concat(held));
    await output.publish();
  } catch (error) {
    await output.close().catch(() => 'the first error says more');
    throw error;
  }
  await output.close();
}
