const entities: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', '\r': '&#13;' };
const notXml = String.raw`[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]`;
/** An underscore is escaped where it would start an escape. LibreOffice takes fewer than four digits for one too. */
const special = new RegExp(`[&<>"\\r]|${notXml}|_(?=[xX][\\da-fA-F]{1,4}(?:_|${notXml}))`, 'gu');

/** Text for a workbook's XML, in which a character that XML lacks is `_xHHHH_`. */
export function escapeText(text: string): string {
  return text.replace(
    special,
    (character) => entities[character] ?? `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );
}

/** Undoes `_xHHHH_` in text that an XML parser gave. */
export function unescapeText(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}
