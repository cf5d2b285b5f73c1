import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import type { DocumentUpdate } from "../../model/row.ts";
import type { DocumentMapper } from "../function-api.ts";
import type { PageSummary, PagePart, PageProgress, RunJob } from "../protocol.ts";
import type { DocumentWithAttachments } from "../types.ts";
import { asksForAttachments, isDesignDocument, latestOf, readPage, sizeOf, stubsOf } from "./page.ts";

/** Small enough for a part's garbage to die young. */
const PART_BYTES = 96 * 1024;

/** As `PageJob`, for an index with no function. Nothing here can loop, but a huge document may still end the process. */
export async function mapPage(
  { page, from, oneAtATime, failed }: RunJob,
  mapper: DocumentMapper,
  send: (progress: PageProgress) => Promise<void>,
): Promise<PageSummary> {
  const bytes = Buffer.from(page.buffer, page.byteOffset, page.length);
  const rows = readPage(bytes);
  const changes = latestOf(rows);

  function partFrom(start: number): PagePart {
    const updates: DocumentUpdate[] = [];
    const withAttachments: DocumentWithAttachments[] = [];
    let failures = 0;
    let end = start;
    for (let size = 0; end < changes.length && size < PART_BYTES && !(oneAtATime && end > start); end++) {
      const change = changes[end];
      const { id, rev } = change;
      const blame = failed.get(end);
      size += sizeOf(change);
      if (change.deleted) updates.push({ id, deleted: true });
      else if (isDesignDocument(change)) updates.push({ id, rev, rows: [] });
      else {
        const update = blame
          ? { id, rev, rows: [], failures: [blame] }
          : mapper.map(id, rev, JSON.parse(bytes.toString("utf8", change.start, change.end)));
        if (update.failures) failures++;
        if (asksForAttachments(update)) withAttachments.push({ update, stubs: stubsOf(change, bytes) });
        else updates.push(update);
      }
    }
    const json = Buffer.from(JSON.stringify(updates)).subarray(1, -1);
    return { type: "part", updates: json, end, withAttachments, failures, warnings: [], logged: [] };
  }

  for (let start = from; start < changes.length;) {
    if (oneAtATime) await send({ type: "alone" });
    const part = partFrom(start);
    const sent = send(part);
    // Waiting for each part to be read would leave this process idle whenever the server is busy.
    await (oneAtATime ? sent : yieldToEventLoop());
    start = part.end;
  }
  return { changes: rows.length, sawDesignDocument: changes.some(isDesignDocument) };
}
