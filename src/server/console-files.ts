import { existsSync } from 'node:fs';
import fastifyStatic from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { packagePath } from '../process/package-path.js';
import { HttpError } from './http-error.js';

/** Serves the built console. Each file has a route of its own, so no path in a request reaches the file system. */
export async function serveConsole(app: FastifyInstance): Promise<void> {
  const root = packagePath('dist/console');
  if (!existsSync(root)) {
    app.get('/', () => {
      throw new HttpError(503, 'CONSOLE_NOT_BUILT', 'This checkout has no console yet. Run "npm run build".');
    });
    return;
  }
  await app.register(async (files) => {
    // Unlike the API's answers, a browser may keep these, and ask whether they have changed.
    files.addHook('onRequest', (_request, reply, done) => {
      reply.header('cache-control', 'private, no-cache');
      done();
    });
    await files.register(fastifyStatic, { root, wildcard: false, decorateReply: false, cacheControl: false });
  });
}
