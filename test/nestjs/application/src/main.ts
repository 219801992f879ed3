import { NestFactory } from '@nestjs/core';
import { JobOperator } from 'batchwright/nestjs';
import { AppModule, clock } from './app.module';

/** Obeys the test that started it, and answers each request. */
async function main(): Promise<void> {
  const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
  app.enableShutdownHooks();
  process.on('message', async (request: { advance: string } | { start: string }) => {
    if ('start' in request) return process.send?.(await app.get(JobOperator).start(request.start));
    await clock.advance(request.advance);
    process.send?.('advanced');
  });
  process.send?.('ready');
}

void main();
