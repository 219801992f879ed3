// The baseline of a cold start: load the two libraries, and run one query.
import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';

const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: process.argv[2] }) }) });
await sql`select 1`.execute(db);
await db.destroy();
