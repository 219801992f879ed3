// A partner's workbook arrives in PLACE/in/. It is loaded, answered in PLACE/out/, and moved to PLACE/archive/.
//
//   batchwright start partner-orders                            sends itself a sample, under out/partner/
//   batchwright start partner-orders place=sftp://partner/srv   the same on SFTP, or with place=s3://bucket/acme
//   batchwright timer add acme --job partner-orders --on-file 's3://bucket/acme/in/*.xlsx'
import { posix } from 'node:path';
import {
  csvReader,
  csvWriter,
  defineJob,
  type JobDefinition,
  moveBatchlet,
  postgresReader,
  postgresWriter,
  sqlBatchlet,
  xlsxReader,
  xlsxWriter,
} from 'batchwright';

/** The workbook and its name, and the folder above the one that it is in. */
function pathsOf(given: { place: string; file?: string }): { file: string; name: string; place: string } {
  const file = given.file ?? `${given.place.replace(/\/$/, '')}/in/orders.xlsx`;
  return { file, name: posix.basename(file, '.xlsx'), place: posix.dirname(posix.dirname(file)) };
}

export default defineJob({
  parameters: {
    file: { type: 'text', optional: true, description: 'The workbook that has arrived. A file timer gives it' },
    place: { type: 'text', default: 'out/partner', description: 'Without a file: where to try it with a sample' },
  },
})
  .batchlet('begin', ({ parameters }) => (parameters.file ? 'ARRIVED' : 'NO_FILE'), { on: { ARRIVED: 'prepare' } })
  // Stands in for the partner.
  .chunk('send-sample', {
    reader: csvReader({
      path: 'jobs/partner-orders/sample.csv',
      types: { Quantity: 'integer', 'Unit Price': 'decimal', 'Wanted By': 'date' },
    }),
    writer: ({ parameters }) => xlsxWriter({ path: pathsOf(parameters).file, sheet: 'Orders' }),
  })
  .batchlet('prepare', ({ parameters }) =>
    sqlBatchlet({ path: 'jobs/partner-orders/prepare.sql', param: { file: pathsOf(parameters).file } }),
  )
  // "batchwright rejects <execution>" lists the orders that the table refused, with their rows.
  .chunk('load', {
    reader: ({ parameters }) => xlsxReader<object>({ path: pathsOf(parameters).file }),
    processor: (order, { parameters }) => ({ ...order, file: pathsOf(parameters).file }),
    writer: postgresWriter({ table: 'examples.partner_orders', onError: 'reject' }),
    itemCount: 1000,
    minItems: 1,
  })
  .chunk('confirm', {
    reader: ({ parameters }) =>
      postgresReader({
        query:
          'select order_no, wanted_by, quantity * unit_price as total from examples.partner_orders where file = :file',
        param: { file: pathsOf(parameters).file },
        key: 'order_no',
      }),
    writer: ({ parameters }) => {
      const { place, name } = pathsOf(parameters);
      return csvWriter({ path: `${place}/out/${name}-confirmed.csv` });
    },
    itemCount: 1000,
  })
  .batchlet('archive', ({ parameters }) => {
    const { file, place } = pathsOf(parameters);
    return moveBatchlet({ source: file, target: `${place}/archive/`, ifExists: 'keepBoth' });
  }) satisfies JobDefinition;
