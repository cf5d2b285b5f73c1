import { isFtiError } from "../model/errors.ts";
import { MB } from "../util/units.ts";
import { type ChangesPage, readChanges, type Seq } from "./changes.ts";
import { rawValues } from "./raw-json.ts";
import type { CouchServer } from "./server.ts";

const TARGET_BYTES = 2 * MB;
/** A reply of several documents is dropped at this size, and asked for again in parts. */
export const MOST_PAGE_BYTES = 12 * MB;
const FIRST_ROWS = 250;
const MOST_ROWS = 8000;
const GROWTH = 4;
/**
 * A buffered page costs CouchDB a sixth less than one sent a row at a time, but cannot be dropped midway if its
 * documents turn out huge. So pages are buffered only where the whole database would fit in CouchDB's memory.
 */
const MOST_BUFFERED_DATABASE_BYTES = 512 * MB;

/** Reads a database's feed in pages of about equal size in bytes, whatever the size of its documents. */
export class FeedReader {
  readonly #server: CouchServer;
  readonly #database: string;
  readonly #signal?: AbortSignal;
  #limit = FIRST_ROWS;
  #ceiling = MOST_ROWS;
  /** The last page was full, and of small documents. */
  #isSteady = false;

  constructor(server: CouchServer, database: string, signal?: AbortSignal) {
    this.#server = server;
    this.#database = database;
    this.#signal = signal;
  }

  async read(since: Seq, databaseBytes = Infinity): Promise<ChangesPage> {
    for (;;) {
      const limit = Math.min(this.#limit, this.#ceiling);
      const limits = { maxBytes: limit > 1 ? MOST_PAGE_BYTES : undefined, signal: this.#signal };
      const buffered = this.#isSteady && databaseBytes <= MOST_BUFFERED_DATABASE_BYTES;
      this.#isSteady = false;
      try {
        const page = await readChanges(this.#server, this.#database, since, limit, limits, buffered);
        const fitting = Math.floor((limit * TARGET_BYTES) / page.bytes.length);
        if (!page.drained) this.#limit = Math.max(1, Math.min(fitting, limit * GROWTH, MOST_ROWS));
        this.#isSteady = !page.drained && fitting >= FIRST_ROWS;
        return page;
      } catch (thrown) {
        if (!isFtiError(thrown, "too_large")) throw thrown;
        this.#limit = Math.max(1, limit >> 3);
      }
    }
  }

  /** For a consumer that cannot take more than `rows` at a time. */
  keepWithin(rows: number): void {
    this.#ceiling = Math.max(1, Math.floor(rows));
  }
}

/**
 * The present state of these documents, as pages for the sandbox. One that is missing counts as deleted, and has no
 * `rev`. One that `accept` refuses is left out.
 */
export async function* pagesOfDocuments(
  server: CouchServer,
  database: string,
  ids: readonly string[],
  { signal, accept }: { signal?: AbortSignal; accept?: (id: string, rev: string | undefined) => boolean } = {},
): AsyncGenerator<Buffer> {
  for (let from = 0, count = FIRST_ROWS; from < ids.length;) {
    const some = ids.slice(from, from + count);
    let texts: (string | undefined)[];
    try {
      texts = await server.documents(database, some, { maxBytes: count > 1 ? MOST_PAGE_BYTES : undefined, signal });
    } catch (thrown) {
      if (!isFtiError(thrown, "too_large")) throw thrown;
      count = Math.max(1, some.length >> 3);
      continue;
    }
    const rows = some.flatMap((id, i) => {
      if (accept && !accept(id, revisionIn(texts[i]))) return [];
      return `{"id":${JSON.stringify(id)},${texts[i] ? `"doc":${texts[i]}` : '"deleted":true'}}`;
    });
    const page = Buffer.from(`{"results":[${rows.join(",")}]}`);
    from += some.length;
    if (page.length < TARGET_BYTES / 2) count = Math.min(count * 2, FIRST_ROWS);
    if (rows.length > 0) yield page;
  }
}

function revisionIn(document: string | undefined): string | undefined {
  return document && (JSON.parse(rawValues(document, ["_rev"])[0] ?? '""') as string);
}

/**
 * Up to `count` live documents as one page for the sandbox; fewer if they are large. They are spread over the first
 * ids of the database, so that several kinds of document are met.
 */
export async function samplePage(server: CouchServer, database: string, count: number): Promise<Buffer> {
  const { ids } = await server.revisions(database, undefined, Math.min(count * 50, 50_000));
  const taken = Math.min(count, ids.length);
  const sample = Array.from({ length: taken }, (_, i) => ids[Math.floor((i * ids.length) / taken)]);
  const parts: Buffer[] = [];
  let bytes = 0;
  for await (const page of pagesOfDocuments(server, database, sample)) {
    parts.push(page.subarray('{"results":['.length, -"]}".length));
    if ((bytes += page.length) > MOST_PAGE_BYTES) break;
  }
  return Buffer.from(`{"results":[${parts.join(",")}]}`);
}
