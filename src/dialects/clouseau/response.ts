/** Writes the reply to a `_search`, with rows or with groups. */
import { DOCUMENTS_PER_FETCH, fetchDocuments } from "../../http/documents.ts";
import { exactJson } from "../../http/json.ts";
import { Output } from "../../http/output.ts";
import type { RequestContext } from "../../http/request-context.ts";
import type { DatabaseAddress } from "../../indexing/indexes.ts";
import { encodeBookmark } from "./bookmark.ts";
import type { ClouseauHit } from "./hits.ts";
import type { SearchParameters } from "./parameters.ts";
import type { GroupsResult, SearchResult } from "./search.ts";
import { isBestFirst } from "./sort.ts";

export class ReplyWriter {
  readonly #context: RequestContext;
  readonly #database: DatabaseAddress;
  readonly #parameters: SearchParameters;
  readonly #output: Output;
  /** Every hit of the reply, in the order in which they are written. */
  #hits: ClouseauHit[] = [];
  #written = 0;
  /** Those of the hits from the last multiple of `DOCUMENTS_PER_FETCH` on. */
  #documents: (string | undefined)[] = [];

  constructor(context: RequestContext, database: DatabaseAddress, parameters: SearchParameters) {
    this.#context = context;
    this.#database = database;
    this.#parameters = parameters;
    this.#output = new Output(context.reply, 200, { "cache-control": "must-revalidate" }, context.presentation);
  }

  async write(result: SearchResult | GroupsResult): Promise<void> {
    await ("groups" in result ? this.#writeGroups(result) : this.#writePage(result));
    if (result.counts) this.#output.write(`,"counts":${exactJson(result.counts)}`);
    if (result.ranges) this.#output.write(`,"ranges":${exactJson(result.ranges)}`);
    this.#output.write("}");
    this.#output.end();
  }

  async #writePage({ total, hits }: SearchResult): Promise<void> {
    const { bookmark, args } = this.#parameters;
    const last = hits.at(-1);
    const after = last && { id: last.id, order: last.order, isBestFirst: isBestFirst(args.sort) };
    const next = after ? { seen: bookmark.seen + hits.length, after } : bookmark;
    this.#hits = hits;
    this.#output.write(`{"total_rows":${total},"bookmark":"${encodeBookmark(next)}","rows":`);
    await this.#writeRows(hits.length);
  }

  async #writeGroups({ total, groups }: GroupsResult): Promise<void> {
    const isOldForm = this.#parameters.grouping?.isOldForm;
    const [totalKey, rowsKey] = isOldForm ? ["total_hits", "hits"] : ["total_rows", "rows"];
    const grouped = isOldForm ? `,"total_grouped_hits":${groups.reduce((sum, group) => sum + group.total, 0)}` : "";
    this.#hits = groups.flatMap(({ hits }) => hits);
    this.#output.write(`{"${totalKey}":${total}${grouped},"groups":[`);
    for (const [i, group] of groups.entries()) {
      this.#output.write(
        `${i > 0 ? "," : ""}{"by":${JSON.stringify(group.value)},"${totalKey}":${group.total},"${rowsKey}":`,
      );
      await this.#writeRows(group.hits.length);
      this.#output.write("}");
    }
    this.#output.write("]");
  }

  /** Writes the next `count` hits as a list. */
  async #writeRows(count: number): Promise<void> {
    const { includeDocs, bookmark } = this.#parameters;
    this.#output.write("[");
    for (let i = 0; i < count; i++) {
      const at = this.#written++;
      if (includeDocs && at % DOCUMENTS_PER_FETCH === 0) await this.#fetchFrom(at);
      const document = includeDocs ? (this.#documents[at % DOCUMENTS_PER_FETCH] ?? "null") : undefined;
      this.#output.write((i > 0 ? "," : "") + rowJson(this.#hits[at], bookmark.seen + at, document));
      if (this.#output.full) await this.#output.flush();
    }
    this.#output.write("]");
  }

  async #fetchFrom(start: number): Promise<void> {
    const wanted = this.#hits.slice(start, start + DOCUMENTS_PER_FETCH).map(({ id }) => ({ id, source: 0 }));
    this.#documents = await fetchDocuments(this.#context, [this.#database], wanted);
  }
}

/** Where Clouseau shows Lucene's document number, this shows the row's `rank` over all pages. */
function rowJson({ id, order, fields, highlights }: ClouseauHit, rank: number, document: string | undefined): string {
  let row = `{"id":${JSON.stringify(id)},"order":[`;
  for (const value of order) row += `${JSON.stringify(value)},`;
  row += `${rank}],"fields":${fields}`;
  if (highlights) row += `,"highlights":${exactJson(highlights)}`;
  return document === undefined ? `${row}}` : `${row},"doc":${document}}`;
}
