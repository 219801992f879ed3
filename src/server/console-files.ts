import { existsSync } from 'node:fs';
import fastifyStatic from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { isBundled, packagePath, unbundleAdvice } from '../process/package-path.js';
import { HttpError } from './http-error.js';

/** Serves the built console. Each file has a route of its own, so no path in a request reaches the file system. */
export async function serveConsole(app: FastifyInstance): Promise<void> {
  const root = packagePath('dist/console');
  if (isBundled || !existsSync(root)) {
    app.get('/', () => {
      if (isBundled)
        throw new HttpError(
          503,
          'NOT_IN_BUNDLE',
          `A bundle has the API, but not the console. For that, ${unbundleAdvice}.`,
        );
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
