import { Global, Injectable, Module, type OnModuleDestroy } from '@nestjs/common';
import { Pool } from 'pg';

/** The application's own service. Its pool is batchwright's too, and ends at the first hook of a shutdown. */
@Injectable()
export class Notes implements OnModuleDestroy {
  readonly pool = new Pool({ connectionString: process.env.APP_DATABASE });

  async add(text: string): Promise<void> {
    await this.pool.query('insert into notes (text) values ($1)', [text]);
  }

  async pause(): Promise<void> {
    await this.pool.query('select pg_sleep(seconds) from pace');
  }

  onModuleDestroy(): Promise<void> {
    return this.pool.end();
  }
}

@Global()
@Module({ providers: [Notes], exports: [Notes] })
export class NotesModule {}
