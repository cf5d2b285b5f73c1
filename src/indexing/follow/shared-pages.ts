import type { ChangesPage, Seq } from "../../couch/changes.ts";
import { MOST_PAGE_BYTES } from "../../couch/pages.ts";

const MOST_PAGES = 8;

/** The latest pages that a poller has read, so that the indexes at the head of the feed need not each read them again. */
export class SharedPages {
  /** By the seq that each was asked for from. */
  readonly #pages = new Map<Seq, ChangesPage>();

  /** The changes beyond `since`, up to what was then the head. */
  after(since: Seq): ChangesPage | undefined {
    return this.#pages.get(since);
  }

  add(since: Seq, page: ChangesPage): void {
    let bytes = page.bytes.length;
    for (const kept of this.#pages.values()) bytes += kept.bytes.length;
    // A feed may come back to an earlier seq, and pages that form a ring would never lead to the head.
    if (bytes > MOST_PAGE_BYTES || this.#pages.size >= MOST_PAGES || this.#pages.has(page.lastSeq)) this.clear();
    if (page.lastSeq !== since) this.#pages.set(since, page);
  }

  clear(): void {
    if (this.#pages.size > 0) this.#pages.clear();
  }
}
