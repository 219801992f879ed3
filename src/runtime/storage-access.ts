import type { StorageAccess } from '../builtins/files/storage/registry.js';
import { invalidSetting } from '../model/errors/invalid-setting.js';
import type { Settings } from '../settings/load-settings.js';
import type { RuntimeOptions } from './runtime-options.js';

const methods = ['stat', 'read', 'list', 'write', 'remove'] as const;

/** The project's own storages, and the places that paths may name. */
export function storageAccessOf({ options, env }: Settings<RuntimeOptions>): StorageAccess {
  const { storages = {} } = options;
  for (const [scheme, storage] of Object.entries(storages)) {
    if (!/^[a-z][a-z\d+.-]+$/.test(scheme)) {
      throw invalidSetting(
        `storages has "${scheme}", but a scheme is two or more small letters or digits, such as "gs".`,
      );
    }
    const missing = methods.filter((method) => typeof storage?.[method] !== 'function');
    if (missing.length > 0)
      throw invalidSetting(`storages.${scheme} lacks the methods ${missing.join(', ')}. Give an instance.`);
  }
  return { storages, allowed: allowedPlaces(env.BATCHWRIGHT_ALLOWED_STORAGE?.trim()) };
}

function allowedPlaces(list: string | undefined): string[] | undefined {
  if (!list) return undefined;
  if (list === 'none') return [];
  const places = list.split(',').flatMap((place) => place.trim() || []);
  if (places.every((place) => /^[a-z][a-z\d+.-]+:\/\/[^*@]*$/.test(place))) return places;
  throw invalidSetting(
    'BATCHWRIGHT_ALLOWED_STORAGE must be "none", or folders such as s3://bucket/in/,sftp://partner/.',
  );
}
