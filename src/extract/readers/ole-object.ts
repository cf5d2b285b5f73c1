/** Objects that Windows programs embed in each other's files ([MS-OLEDS]). */
import { decode, detectCharset } from "../charset.ts";
import type { EmbeddedFile } from "./reading.ts";

const EMBEDDED_FORMAT = 2;

/** By the name of the program that edits an object. */
export function isPictureOrFormula(className: string): boolean {
  return /Equation|PBrush|Paint\.Picture|MSPhotoEd|Photoshop|ClipArt|Static(?:Dib|Metafile)|Forms\.\w+\.1/i.test(
    className,
  );
}

/** A file that was dropped into a document: flags, a label and a path that each end in zero, flags, a counted path, and the counted file. */
export function packagedFile(native: Buffer): EmbeddedFile {
  const labelEnd = native.indexOf(0, 2);
  if (native[0] !== 2 || native[1] !== 0) return { isInline: true, load: () => native };
  const label = native.subarray(2, labelEnd);
  const load = (): Buffer => {
    const pathAt = native.indexOf(0, labelEnd + 1) + 5;
    const isLink = native.readUInt16LE(pathAt - 2) === 1;
    return isLink ? Buffer.alloc(0) : counted(native, pathAt + 4 + native.readUInt32LE(pathAt));
  };
  return { name: decode(label, detectCharset(label).charset), isNameShown: true, isInline: true, load };
}

/** An object as RTF holds it: a version, a format, three counted names of which the first is its class, and the counted data. */
export function objectInRtf(object: Buffer): EmbeddedFile | undefined {
  try {
    if (object.readUInt32LE(4) !== EMBEDDED_FORMAT) return undefined;
    let at = 8;
    const [className, , , data] = Array.from({ length: 4 }, () => {
      const field = counted(object, at);
      at += 4 + field.length;
      return field;
    });
    return isPictureOrFormula(className.toString("latin1")) ? undefined : packagedFile(data);
  } catch (thrown) {
    return { load: () => Promise.reject(thrown) };
  }
}

function counted(bytes: Buffer, at: number): Buffer {
  return bytes.subarray(at + 4, at + 4 + bytes.readUInt32LE(at));
}
