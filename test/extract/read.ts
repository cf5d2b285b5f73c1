import { readFile } from "../../src/extract/read-file.ts";

/** The built-in readers, in this thread. `texts` are the file's own and those of the files inside it. */
export async function readAll(content: string | Uint8Array, options = {}) {
  const texts = new Map();
  let metadata = {};
  const request = { bytes: Buffer.from(content), maxBytes: 2 ** 25, maxTextLength: 2 ** 25, ...options };
  const failure = await readFile(request, (finding) => {
    if (finding.metadata) metadata = finding.metadata;
    else texts.set(finding.file, (texts.get(finding.file) ?? "") + finding.text);
  });
  return { texts: [...texts.values()].map(wordsOf).filter(Boolean), metadata, failure };
}

/** `words` is all the text, with its white space folded. */
export async function read(content: string | Uint8Array, options = {}) {
  const { texts, metadata, failure } = await readAll(content, options);
  return { words: texts.join(" "), metadata, error: failure?.error };
}

export const wordsOf = (text: string) => text.trim().replace(/\s+/g, " ");

export const attached = (content: string | Uint8Array, more = {}) => ({
  load: async () => Buffer.from(content),
  ...more,
});
