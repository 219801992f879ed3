import { BatchRuntimeError, codeOf, messageOf } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { StorageUnavailableError } from '../storage-errors.js';

const passingNames = /^(TimeoutError|RequestTimeout|RequestTimeTooSkewed|SlowDown|InternalError|OperationAborted)$/;
const networkCodes = /^(ECONN\w+|EPIPE|ETIMEDOUT|E(HOST|NET)\w+|EAI_AGAIN|ENOTFOUND|ERR_STREAM_PREMATURE_CLOSE)$/;

/** The HTTP status of the answer that an error of the SDK stands for. */
export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** Gives undefined in place of the answer that there is no such object or upload. */
export async function ifFound<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (statusOf(error) === 404 && errorName(error) !== 'NoSuchBucket') return undefined;
    throw error;
  }
}

/** Our error for one of the SDK's. That is not kept as the cause, since a refusal quotes the key's id and the token. */
export function s3Error(error: unknown, path: string, code: 'FILE_UNREADABLE' | 'FILE_UNWRITABLE'): unknown {
  const name = errorName(error);
  if (error instanceof BatchRuntimeError || name === 'AbortError') return error;
  const status = statusOf(error) ?? 0;
  const answer = describe(error);
  const isBusy = status === 429 || (status >= 500 && status !== 501);
  if (isBusy || passingNames.test(name) || networkCodes.test(codeOf(error) ?? '')) {
    return new StorageUnavailableError(answer);
  }
  if (name === 'CredentialsProviderError') {
    const remedy = 'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or give the machine a role.';
    return new FileError('STORAGE_DENIED', `There are no AWS credentials for ${path} (${answer}). ${remedy}`);
  }
  if (status === 401 || status === 403 || /Token/.test(name)) {
    const remedy =
      'Check the AWS credentials, and that they have the permissions which docs/reference/storage.md lists.';
    return new FileError('STORAGE_DENIED', `Access to ${path} was refused (${answer}). ${remedy}`);
  }
  if (name === 'NoSuchBucket') {
    const problem = `The bucket of ${path} does not exist. Check its name, and AWS_ENDPOINT_URL.`;
    return new FileError(code === 'FILE_UNREADABLE' ? 'FILE_NOT_FOUND' : code, problem);
  }
  const verb = code === 'FILE_UNREADABLE' ? 'read' : 'written';
  return new FileError(code, `${path} cannot be ${verb} (${answer}). Put that right, then restart.`);
}

function errorName(error: unknown): string {
  return error instanceof Error ? error.name : '';
}

/** An answer to HEAD has no body, and so no name or message. */
function describe(error: unknown): string {
  const status = statusOf(error);
  const parts = [status && `HTTP ${status}`, errorName(error), messageOf(error) || codeOf(error)];
  return [...new Set(parts)].filter((part) => part && !/^(Unknown|Error|UnknownError|\d+)$/.test(part)).join(': ');
}
