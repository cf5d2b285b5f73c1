import type { Extraction, FileText, Metadata, UnreadFile } from "./extraction.ts";
import type { FileFailure } from "./failure.ts";
import { slicesOf, TextBuilder } from "./long-text.ts";

/** The texts of one extraction are strings up to this many characters in all, and `LongText` beyond. */
const MOST_STRING_LENGTH = 2 ** 16;

/** Readers report these as they go, so that what they found is kept if they are stopped. */
export type Finding =
  /** `file` is 0 for the attachment itself, and then counts the files inside it. */
  { file: number; text: string } | { metadata: Metadata } | { unreadFile: Uint8Array; name?: string };

/** Gathers the findings of one attachment. */
export class Findings {
  readonly #texts = new Map([[0, new TextBuilder()]]);
  readonly #unreadFiles: UnreadFile[] = [];
  #metadata: Metadata = {};

  readonly add = (finding: Finding): void => {
    if ("metadata" in finding) {
      this.#metadata = finding.metadata;
    } else if ("unreadFile" in finding) {
      this.#unreadFiles.push({ name: finding.name, slices: [...slicesOf(finding.unreadFile)] });
    } else {
      if (!this.#texts.has(finding.file)) this.#texts.set(finding.file, new TextBuilder());
      this.#texts.get(finding.file)!.add(finding.text);
    }
  };

  finish(failure: FileFailure | undefined): Extraction {
    let room = MOST_STRING_LENGTH;
    const [text, ...others] = [...this.#texts.values()].map((builder): FileText => {
      const built = builder.finish(room);
      if (typeof built === "string") room -= built.length;
      return built;
    });
    const embedded = others.filter(({ length }) => length > 0);
    return {
      text,
      metadata: this.#metadata,
      ...(embedded.length > 0 && { embedded }),
      ...(this.#unreadFiles.length > 0 && { unreadFiles: this.#unreadFiles }),
      ...(failure && { failure }),
    };
  }
}
