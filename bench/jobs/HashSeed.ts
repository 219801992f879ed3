import type { ItemProcessor } from 'batchwright';

/** About a millisecond of plain JavaScript for each item. */
export default class HashSeed implements ItemProcessor<{ id: number }> {
  processItem({ id }: { id: number }): { id: number; hash: number } {
    let hash = id;
    for (let round = 0; round < 500_000; round++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) ^ round;
    return { id, hash };
  }
}
