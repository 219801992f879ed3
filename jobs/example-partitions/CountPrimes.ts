import type { ArtifactContext, Batchlet } from 'batchwright';

/** Counts the primes in this partition's range. */
export default class CountPrimes implements Batchlet {
  constructor(private readonly context: ArtifactContext) {}

  process(): void {
    const { property, step } = this.context;
    let primes = 0;
    for (let number = property.integer('from'), end = property.integer('to'); number < end; number++) {
      if (isPrime(number)) primes++;
    }
    step.transientUserData = primes;
  }
}

function isPrime(number: number): boolean {
  for (let divisor = 2; divisor * divisor <= number; divisor++) {
    if (number % divisor === 0) return false;
  }
  return true;
}
