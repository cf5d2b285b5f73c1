/** Unpacks request bodies. CouchDB takes gzipped ones, and IBM's Cloudant SDKs send them by default. */
import type { gunzip } from "node:zlib";
import { FtiError, messageOf } from "../model/errors.ts";

const UNPACKERS = new Map<string, "gunzip" | "inflate" | "brotliDecompress">([
  ["gzip", "gunzip"],
  ["x-gzip", "gunzip"],
  ["deflate", "inflate"],
  ["br", "brotliDecompress"],
]);
/** Other compressions, and several at once. What else the header may say, such as `UTF-8`, is a client's slip. */
const UNSUPPORTED = /\b(?:gzip|deflate|br|zstd|compress)\b/;

/**
 * The body as it was before its `Content-Encoding`. There is a promise only if it has to be unpacked, which stops at
 * `maxBytes` and rejects with `too_large`. It rejects with `bad_request` if the body is not what the header says.
 */
export function unpack(body: Buffer, contentEncoding: string | undefined, maxBytes: number): Buffer | Promise<Buffer> {
  if (contentEncoding === undefined || body.length === 0) return body;
  const encoding = contentEncoding.toLowerCase();
  const unpacker = UNPACKERS.get(encoding);
  if (!unpacker && !UNSUPPORTED.test(encoding)) return body;
  return new Promise((resolve, reject) => {
    if (!unpacker) {
      const reason = `A body with the Content-Encoding "${contentEncoding}" cannot be read`;
      return reject(new FtiError("unsupported_media_type", reason, { hint: "Send gzip, or no encoding" }));
    }
    const run: typeof gunzip = process.getBuiltinModule("node:zlib")[unpacker];
    run(body, { maxOutputLength: maxBytes }, (error, unpacked) => {
      if (!error) resolve(unpacked);
      else if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE")
        reject(new FtiError("too_large", `The body is over ${maxBytes} bytes when it is unpacked`));
      else
        reject(
          new FtiError("bad_request", `The body is not ${encoding}, as Content-Encoding says: ${messageOf(error)}`),
        );
    });
  });
}
