import { setTimeout as sleep } from "node:timers/promises";
import { type AttachmentAddress, UnsendableAttachment } from "../../couch/attachments.ts";
import type { Updates } from "../../model/row.ts";
import type { DocumentWithAttachments } from "../../sandbox/sandbox.ts";
import { unlessAborted } from "../../util/deadline.ts";
import { readAttachments } from "../attachments/attachments.ts";
import { asUpdates, type DocumentWithText, inBatches } from "../attachments/long-updates.ts";
import { groupOf } from "./checkpoint.ts";
import type { FeedProgress } from "./checkpointer.ts";
import type { IndexContext } from "./index-context.ts";

const DOCUMENTS_READ_AT_ONCE = 8;
/** A copy that lags behind the one that gave the document has mostly caught up after these pauses. */
const MISSING_FILE_PAUSES_MS = [50, 250, 700];

/** Runs the index function over pages of documents, reads the attachments that it asks for, and writes the rows. */
export class PageIndexer {
  /** Since the index was opened. */
  documentsIndexed = 0;
  documentsFailed = 0;
  filesMissed = 0;

  readonly #context: IndexContext;

  constructor(context: IndexContext) {
    this.#context = context;
  }

  /** Gives the number of changes in the page. `progress` is given for a page of the feed. */
  async write(page: Uint8Array, progress?: FeedProgress): Promise<number> {
    const { checkpointer, definition, label, poller, sandbox, signal } = this.#context;
    const writePart = (part: Updates): Promise<void> => checkpointer.write(part, { more: true });
    const writeLast = (part: Updates): Promise<void> =>
      checkpointer.write(part, { progress, more: progress?.drained === false });
    const partitioned = poller.database?.info.partitioned;
    const options = { index: label, signal, partitioned, onEarlyUpdates: writePart };
    const { updates, withAttachments, changes, failures } = await sandbox.run(definition.function, page, options);
    if (withAttachments.length === 0) await writeLast(updates);
    // Even an empty batch that is held back would keep fresh searches waiting while files are read again.
    else if (changes > withAttachments.length) await writePart(updates);
    // A few documents at a time, since each may bring megabytes of text.
    for (let from = 0; from < withAttachments.length; from += DOCUMENTS_READ_AT_ONCE) {
      const some = withAttachments.slice(from, from + DOCUMENTS_READ_AT_ONCE);
      const documents = await unlessAborted(Promise.all(some.map((one) => this.#readAttachments(one))), signal);
      this.documentsFailed += documents.filter((document) => document.failures).length;
      const batches = inBatches(documents);
      for (const batch of batches) {
        const isLast = batch === batches.at(-1) && from + some.length === withAttachments.length;
        await (isLast ? writeLast : writePart)(await asUpdates(batch));
      }
    }
    this.documentsIndexed += changes;
    this.documentsFailed += failures;
    return changes;
  }

  #readAttachments({ update, stubs }: DocumentWithAttachments): Promise<DocumentWithText> {
    const { poller, checkpointer, extractor } = this.#context;
    const { id, rev } = update;
    const source = {
      stubs: Object.fromEntries(stubs),
      database: groupOf(poller.address) + checkpointer.position.identity,
      fetch: (name: string, maxBytes: number) =>
        this.#fetch({ id, rev, name, contentType: stubs.get(name)?.content_type }, maxBytes),
    };
    return readAttachments(update, source, extractor);
  }

  /** A file that CouchDB does not send is left to `MissingFiles`. While there are such files, no other is waited for. */
  async #fetch(file: AttachmentAddress, maxBytes: number): Promise<Buffer | undefined> {
    const { poller, checkpointer, signal } = this.#context;
    const pauses = checkpointer.position.missingFiles ? [] : [...MISSING_FILE_PAUSES_MS];
    try {
      for (;;) {
        const bytes = await poller.server.attachment(poller.address.database, file, { maxBytes, signal });
        if (bytes) return bytes;
        if (pauses.length === 0) break;
        await sleep(pauses.shift());
      }
    } catch (thrown) {
      if (thrown instanceof UnsendableAttachment) this.#noteMissingFile();
      throw thrown;
    }
    this.#noteMissingFile();
    return undefined;
  }

  #noteMissingFile(): void {
    this.filesMissed++;
    this.#context.checkpointer.remember({ missingFiles: true });
  }
}
