/**
 * What a reader returns in place of reading on, when it has rejected a record and `context.step.checkpointDue` is true.
 * The chunk is then committed, and `readItem` is called again.
 */
export const noItem: unique symbol = Symbol.for('batchwright.noItem');
