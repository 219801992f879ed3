import { parseExactJson } from '../../../artifacts/index.js';
import { quoted } from '../file-errors.js';
import { repeatedKey } from './repeated-key.js';

/** Gives a `parseExactJson` that warns of the first key that an object has twice. `place` is passed on to `warn`. */
export function jsonParser<Place>(
  warn: (code: string, message: string, place: Place) => void,
): (text: string, place: Place) => unknown {
  let hasWarned = false;
  return (text, place) => {
    const value = parseExactJson(text);
    const key = hasWarned ? undefined : repeatedKey(text, value);
    if (key !== undefined) {
      hasWarned = true;
      const finding = `An object has the key ${quoted(key)} twice. Here and further on, only the last value is read.`;
      warn('KEY_REPEATED', `${finding} Rename or remove one of them.`, place);
    }
    return value;
  };
}
