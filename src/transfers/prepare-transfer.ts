import { resolve } from 'node:path';
import { Files } from '../builtins/files/storage/files.js';
import { schemeOf } from '../builtins/files/storage/paths.js';
import type { StorageAccess } from '../builtins/files/storage/registry.js';
import { parseJob } from '../jsl/job-document.js';
import { transferJobs } from '../model/jobs/transfer-jobs.js';
import type { Transfer, TransferOptions } from '../model/jobs/transfers.js';
import type { Db } from '../model/sql/db.js';
import type { Operator } from '../operator/operator.js';
import { RunDatabase } from '../repository/transactions/run-database.js';
import type { WorkDatabases } from '../repository/transactions/work-databases.js';
import { refusal, type TransferPlan } from './transfer-plan.js';
import { idOf, runJob, savedJob } from './transfer-xml.js';
import { refuseIfUnfinished } from './unfinished-import.js';

export { planExport } from './plan-export.js';
export { planImport } from './plan-import.js';

export interface TransferServices {
  readonly operator: Operator;
  readonly databases: WorkDatabases;
  readonly workerId: string;
  readonly access: StorageAccess;
}

/** Makes an ordinary job of an import or export. */
export async function prepareTransfer<Options extends TransferOptions>(
  { operator, databases, workerId, access }: TransferServices,
  options: Options,
  planner: (options: Options, db: Db, files: Files) => Promise<TransferPlan>,
): Promise<Transfer> {
  const { file, datasource } = options;
  if (typeof file !== 'string' || file.trim() === '') throw refusal('Name the file.');
  if (file === '-') throw refusal('A pipe cannot be read or written again after a failure. Give the path of a file.');
  const database = RunDatabase.outsideExecutions(databases, workerId);
  let plan: TransferPlan;
  try {
    plan = await planner(
      options,
      datasource === undefined ? database.db : database.datasource(datasource),
      new Files({ access }),
    );
  } finally {
    await database.close();
  }
  // A worker or a restart may be in another folder.
  const path = schemeOf(file) ? file : resolve(file);
  if (plan.mayDouble) await refuseIfUnfinished(operator, idOf(plan.jobName), path);
  const { xml, parameters } = runJob(plan, path);
  const name = transferJobs[plan.kind];
  const document = parseJob(xml, name);
  return {
    jobXml: savedJob(plan),
    start: (startOptions) => operator.startDocument(name, document, parameters, startOptions),
  };
}
