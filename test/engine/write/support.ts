import { hasBit } from "../../../src/engine/bits.ts";
import { OpenSegments } from "../../../src/engine/store/open-segments.ts";
import { IndexWriter } from "../../../src/engine/write/index-writer.ts";
import { JobRunner } from "../../../src/engine/write/job-runner.ts";
import { Semaphore } from "../../../src/util/semaphore.ts";
import { revisionTag } from "../../../src/model/row.ts";

export const STANDARD = { family: "fulltext", setting: "standard" };

/** A `Log` that keeps its lines. */
export function recordingLog() {
  const lines = [];
  const log = { lines, child: () => log };
  for (const level of ["trace", "debug", "info", "warn", "error"]) {
    log[level] = (context, message) => lines.push(`${level}: ${message}: ${context.reason}`);
  }
  return log;
}

/** A document whose rows each hold `text`, and store their document's id and revision. */
export function documentOf(id, rev = "1-a", text = "otter", rowCount = 1) {
  const fields = [
    { kind: "text", name: "body", value: text },
    { kind: "stored", name: "from", value: `${id} ${rev}` },
  ];
  return { id, rev, rows: Array.from({ length: rowCount }, () => ({ fields })) };
}

/** Opens an index whose jobs run on this thread. A merge waits for `beforeMergeLands`, if that is given. */
export async function openWriter(store, { log = recordingLog(), beforeMergeLands, analyzer = STANDARD, ...more } = {}) {
  const runnerSegments = new OpenSegments(store, 2 ** 20);
  const runner = new JobRunner(store, runnerSegments, more.writeBufferBytes ?? 2 ** 24);
  const jobs = {
    build: (job) => runner.build(job),
    discard: (draft) => runner.discard(draft),
    async merge(job, signal) {
      await new Promise(setImmediate);
      const numbers = runner.merge(job, () => signal.throwIfAborted());
      await beforeMergeLands?.(job);
      return numbers;
    },
  };
  return IndexWriter.open(
    { group: "shop", name: "items", analyzer },
    {
      store,
      log,
      jobs,
      segments: new OpenSegments(store, 2 ** 20),
      syncs: new Semaphore(),
      commitIntervalMs: more.commitIntervalMs ?? 3_600_000,
      onSegmentClosed: (path) => runnerSegments.close(path),
    },
  );
}

/** One line for each live document, sorted: its id, its revision's tag, and how many live rows it has. */
export function listing(writer) {
  const lines = [];
  for (const { segment, deletedDocuments, deletedRows } of writer.segmentSet.snapshot.parts) {
    for (let doc = 0; doc < segment.documentCount; doc++) {
      let rows = 0;
      for (let row = segment.firstRow(doc); row < segment.firstRow(doc + 1); row++) {
        if (!deletedRows || !hasBit(deletedRows, row)) rows++;
      }
      const isLive = !deletedDocuments || !hasBit(deletedDocuments, doc);
      if (isLive || rows > 0) lines.push(`${segment.documentId(doc)} ${isLive && segment.revisionTag(doc)} ${rows}`);
    }
  }
  return lines.sort();
}

/** The documents that are left after `updates`, by id. */
export function survivors(updates) {
  const documents = new Map();
  for (const update of updates) {
    if (update.deleted) documents.delete(update.id);
    else documents.set(update.id, update);
  }
  return documents;
}

/** What `listing` should give after `updates`. */
export function expectedListing(updates) {
  return Array.from(
    survivors(updates).values(),
    ({ id, rev, rows }) => `${id} ${revisionTag(rev)} ${rows.length}`,
  ).sort();
}

/** Batch `n` of an endless history over a few ids: adds, updates and deletions. */
export function batchOf(random, n, idCount = 12) {
  return random.list(1, 4, () => {
    const id = `doc-${random.int(1, idCount)}`;
    return random.chance(0.25) ? { id, deleted: true } : documentOf(id, `${n}-a`, `otter ${n}`, random.int(0, 2));
  });
}
