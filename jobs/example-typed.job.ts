// A job in TypeScript: the reader's type reaches the processor and the writer, and the parameter has its declared type.
import { csvReader, defineJob, type JobDefinition, jsonLinesWriter } from 'batchwright';

interface Reading {
  sensor: string;
  fahrenheit: number | null;
}

class ImpossibleReading extends Error {}

export default defineJob({
  parameters: { above: { type: 'number', default: 20, description: 'Keep what is warmer than this, in °C' } },
})
  .chunk('filter', {
    reader: csvReader<Reading>({ path: 'jobs/example-chunk/readings.csv', types: { fahrenheit: 'number' } }),
    processor: ({ sensor, fahrenheit }, { parameters }) => {
      if (fahrenheit === null) return null;
      const celsius = Math.round(((fahrenheit - 32) * 5) / 9);
      if (celsius < -273) throw new ImpossibleReading(`${sensor} is below absolute zero`);
      return celsius > parameters.above ? { sensor, celsius } : null;
    },
    writer: jsonLinesWriter({ path: 'out/warm.jsonl' }),
    itemCount: 3,
    skip: { on: [ImpossibleReading], limit: 5 },
    listeners: [
      ({ step }) => ({
        afterStep(): void {
          if (step.drained && step.metrics.writeCount === 0) step.exitStatus = 'NONE';
        },
      }),
    ],
    on: { NONE: { end: 'ALL_COLD' } },
  })
  .batchlet('report', ({ log, parameters }) => {
    log.info(`out/warm.jsonl has the readings above ${parameters.above} °C`);
  }) satisfies JobDefinition;
