/**
 * What is stored for a row: the JSON of its stored fields, and if it has term vectors a newline and theirs. JSON holds no
 * raw newline. In format 1 that comes after the id's length in UTF-16 units, ",", a number, "," and the id.
 */
export interface RowRecord {
  stored: string;
  termVectors: string;
}

const COMMA = 0x2c;

export function encodeRecord({ stored, termVectors }: RowRecord): string {
  return termVectors ? `${stored}\n${termVectors}` : stored;
}

export function decodeRecord(text: string): RowRecord {
  const split = text.indexOf("\n");
  return split < 0
    ? { stored: text, termVectors: "" }
    : { stored: text.slice(0, split), termVectors: text.slice(split + 1) };
}

/** Given where a record of format 1 starts, gives where its id ends. */
export function skipFormat1Id(bytes: Uint8Array, at: number): number {
  let idUnits = 0;
  for (; bytes[at] !== COMMA; at++) idUnits = idUnits * 10 + (bytes[at] & 15);
  at = bytes.indexOf(COMMA, at + 1) + 1;
  while (idUnits > 0) {
    const characterBytes = Math.max(1, Math.clz32(~bytes[at] << 24));
    idUnits -= characterBytes === 4 ? 2 : 1;
    at += characterBytes;
  }
  return at;
}
