export type * from '../model/api-types.js';
export { batchwrightPlugin, batchwrightPlugin as default, type PluginOptions } from './plugin.js';
export { checkServeOptions, serve, type Server, type ServeOptions } from './serve.js';
export type { AccessOptions, Identity } from './server-settings.js';
