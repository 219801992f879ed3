import type { FastifyInstance } from 'fastify';
import type { Runtime } from '../index.js';
import { invalidSetting } from '../model/errors/invalid-setting.js';
import { mountServer, notFound } from './mount-server.js';
import { type AccessOptions, serverSettingsOf } from './server-settings.js';

/** The options of the Fastify plugin. Fastify's own `prefix` says where it is mounted. */
export interface PluginOptions extends AccessOptions {
  runtime: Runtime;
}

/** The API and the console as a Fastify plugin. Its hooks, parsers and error handler apply to its own routes only. */
export async function batchwrightPlugin(app: FastifyInstance, options: PluginOptions): Promise<void> {
  if (!options.runtime) throw invalidSetting('The plugin needs a runtime: app.register(plugin, { runtime, prefix }).');
  await mountServer(app, options.runtime, serverSettingsOf(options));
  // At the root, a path that matches nothing is the application's to answer.
  if (app.prefix.length > 1) app.setNotFoundHandler(notFound);
}
