import { Injectable, Module } from '@nestjs/common';
import { type Batchlet, defineJob, ManualClock, postgresWriter, type Timeout } from 'batchwright';
import { ArtifactContext, BatchwrightModule, JobOperator, provider, Schedule } from 'batchwright/nestjs';
import { Notes, NotesModule } from './notes';

export const clock = new ManualClock('2030-01-01T12:00Z');

@Injectable()
class Nightly {
  constructor(
    private readonly notes: Notes,
    private readonly operator: JobOperator,
  ) {}

  @Schedule({ cron: '30 2 * * *', timezone: 'UTC' })
  async run({ scheduledDate }: Timeout): Promise<void> {
    await this.notes.add(`fired for ${scheduledDate}`);
    await this.operator.start('report', { day: scheduledDate });
  }
}

@Injectable()
class Report implements Batchlet {
  constructor(
    private readonly notes: Notes,
    private readonly context: ArtifactContext,
  ) {}

  async process(): Promise<void> {
    await this.notes.add(`reported ${this.context.job.parameters.day}`);
  }
}

@Injectable()
class Numbers {
  private last = 0;

  constructor(private readonly notes: Notes) {}

  open(checkpoint: unknown): void {
    this.last = Number(checkpoint ?? 0);
  }

  async readItem(): Promise<{ n: number } | null> {
    await this.notes.pause();
    return this.last < 500 ? { n: ++this.last } : null;
  }

  checkpointInfo(): number {
    return this.last;
  }
}

const count = defineJob().chunk('count', {
  reader: provider(Numbers),
  processor: (item) => ({ n: item.n }),
  writer: postgresWriter({ table: 'numbers' }),
  itemCount: 5,
});

// @ts-expect-error A reader is no batchlet.
defineJob().batchlet('wrong', provider(Numbers));
defineJob().chunk('wrong', {
  reader: provider(Numbers),
  // @ts-expect-error The provider's items have no such field.
  processor: (item) => item.m,
  writer: postgresWriter({ table: 'numbers' }),
});

@Module({
  imports: [
    NotesModule,
    BatchwrightModule.forRootAsync({
      inject: [Notes],
      useFactory: (notes: Notes) => ({ database: notes.pool, clock, jobs: { count } }),
    }),
  ],
  providers: [Nightly, Report, Numbers],
})
export class AppModule {}
