/** The Base64 of a shorter secret is too likely to be there by chance. */
const shortestEncoded = 8;

/** A value as it is, and as programs write it into JSON, a URL, XML and SQL. */
export function spellingsOf(value: string): string[] {
  const wellFormed = Buffer.from(value).toString();
  const json = inJson(value);
  const inUrl = [
    encodeURIComponent(wellFormed),
    encodeURI(wellFormed),
    encodeURIComponent(wellFormed).replace(/[!'()*]/g, (character) => `%${hexOf(character, 2).toUpperCase()}`),
    new URLSearchParams({ v: wellFormed }).toString().slice('v='.length),
    Object.assign(new URL('http://host'), { password: wellFormed }).password,
  ];
  const inXml = value.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  const spellings = [
    value,
    json,
    inJson(json),
    json.replaceAll('/', '\\/'),
    json.replace(/[^\0-\x7f]/g, (character) => `\\u${hexOf(character, 4)}`),
    // As util.inspect quotes it.
    json.replaceAll('\\"', '"'),
    json.replaceAll('\\"', '"').replaceAll("'", "\\'"),
    ...inUrl,
    ...inUrl.map((encoded) => encoded.replace(/%[0-9A-F]{2}/g, (escape) => escape.toLowerCase())),
    inXml,
    inXml.replaceAll('"', '&quot;'),
    value.replaceAll("'", "''"),
    value.replaceAll('"', '""'),
  ];
  return [...new Set(spellings)];
}

/** The value within longer Base64, such as a Basic header's: at each of the three offsets, without its shared ends. */
export function base64SpellingsOf(value: string): string[] {
  if (value.length < shortestEncoded) return [];
  return [0, 1, 2].map((offset) => {
    const bytes = Buffer.concat([Buffer.alloc(offset), Buffer.from(value)]);
    return bytes.toString('base64').slice(Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3));
  });
}

function inJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

function hexOf(character: string, digits: number): string {
  return character.charCodeAt(0).toString(16).padStart(digits, '0');
}
