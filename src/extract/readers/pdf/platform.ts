// What PDF.js asks of its surroundings.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { brotliDecompressSync, inflateSync } from "node:zlib";
import { exposeActualText } from "./actual-text.ts";
import { withoutDrawings } from "./drawings.ts";

interface Unpacked {
  done: boolean;
  value?: Uint8Array;
}

/**
 * The part of DecompressionStream that PDF.js uses. Node's own builds two web streams for each small stream of a file,
 * and waits for a thread for every 16 KB. If this one throws, PDF.js falls back on its own, lenient decoder.
 */
export class DirectDecompression {
  readonly #unpack: (bytes: Uint8Array) => Buffer;
  readonly #written: Uint8Array[] = [];

  constructor(format: string) {
    this.#unpack = format === "brotli" ? brotliDecompressSync : inflateSync;
  }

  readonly writable = {
    getWriter: (): Pick<WritableStreamDefaultWriter<Uint8Array>, "write" | "close"> => ({
      write: async (bytes: Uint8Array): Promise<void> => void this.#written.push(bytes),
      close: async (): Promise<void> => {},
    }),
  };

  readonly readable = {
    getReader: (): { read(): Promise<Unpacked> } => ({
      read: async (): Promise<Unpacked> => {
        const packed = this.#written.shift();
        // A Buffer may share its memory, and its `slice` does not copy.
        return packed
          ? { done: false, value: new Uint8Array(withoutDrawings(exposeActualText(this.#unpack(packed)))) }
          : { done: true };
      },
    }),
  };
}

/** The build copies the maps here from pdfjs-dist, which is too large to depend on. A checkout reads them from there. */
const COPIED_MAPS = new URL("cmaps/", import.meta.url);

/** Adobe's predefined character maps, which Chinese, Japanese and Korean fonts name instead of holding their own. */
export class CharacterMaps {
  async fetch({ filename }: { filename: string }): Promise<Uint8Array> {
    if (!/^[\w-]+\.bcmap$/.test(filename)) throw new Error(`${filename} is not built in`);
    const folder = existsSync(COPIED_MAPS)
      ? COPIED_MAPS
      : new URL("cmaps/", import.meta.resolve("pdfjs-dist/package.json"));
    return new Uint8Array(await readFile(new URL(filename, folder)));
  }
}
