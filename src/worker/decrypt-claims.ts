import type { StoredError } from '../model/executions/execution.js';
import { type Keyring, SecretKeyError } from '../model/secrets/keyring.js';
import { storeError } from '../model/errors/stored-error.js';
import type { ExecutionClaim, PartitionClaim, StoredClaim } from '../repository/ownership/claims.js';

/** A claim, and why this process cannot run it, if it cannot. */
export type Refusable<Claim> = Claim & { refusal?: StoredError };

/** The claim with its true parameters, or with a refusal and none. */
export function decryptExecution(
  claim: Refusable<StoredClaim<ExecutionClaim>>,
  keyring: Keyring,
): Refusable<ExecutionClaim> {
  try {
    return { ...claim, parameters: keyring.decrypt(claim.parameters, `execution ${claim.executionId}`) };
  } catch (error) {
    return { ...claim, parameters: {}, refusal: refusalOf(error) };
  }
}

/** The claim with its true parameters and properties, or with a refusal and none. */
export function decryptPartition(claim: StoredClaim<PartitionClaim>, keyring: Keyring): Refusable<PartitionClaim> {
  const { executionId, parameters, partitionProperties } = claim;
  const owner = `execution ${executionId}`;
  try {
    return {
      ...claim,
      parameters: keyring.decrypt(parameters, owner),
      partitionProperties: partitionProperties && keyring.decrypt(partitionProperties, `a partition of ${owner}`),
    };
  } catch (error) {
    return { ...claim, parameters: {}, partitionProperties: null, refusal: refusalOf(error) };
  }
}

export function refusalOf(error: unknown): StoredError {
  if (error instanceof SecretKeyError) return storeError(error);
  throw error;
}
