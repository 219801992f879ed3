import type { ItemProcessor } from 'batchwright';

interface Reading {
  sensor: string;
  fahrenheit: number | null;
}

interface Converted {
  sensor: string;
  celsius: number;
}

/** Converts a reading. Returning null filters it out, and the job's XML skips the error. */
export default class ToCelsius implements ItemProcessor<Reading, Converted> {
  processItem({ sensor, fahrenheit }: Reading): Converted | null {
    if (fahrenheit === null) return null;
    if (fahrenheit < -459.67) throw new RangeError(`${sensor} reads below absolute zero`);
    return { sensor, celsius: Math.round(((fahrenheit - 32) / 1.8) * 10) / 10 };
  }
}
