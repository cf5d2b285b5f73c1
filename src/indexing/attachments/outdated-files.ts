import { ATTACHMENT_ERRORS } from "../../extract/failure.ts";
import { isFtiError } from "../../model/errors.ts";
import { ATTACHMENTS_FIELD } from "../../model/helper-fields.ts";
import { MB } from "../../util/units.ts";
import type { IndexContext } from "../follow/index-context.ts";
import type { Refresher } from "../reconcile/refresher.ts";

const IDS_AT_ONCE = 200;
const MOST_LOOKED_AT_BYTES = 8 * MB;
/** How many are read again in one step. New changes to the database wait for that step. */
const DOCUMENTS_AT_ONCE = 8;

/**
 * Reads an index's attachments again after the readers have improved. It walks the index by id, and indexes the
 * documents that have attachments in place, so searches go on meanwhile. The checkpoint keeps how far it has come.
 */
export class OutdatedFiles {
  readonly #context: IndexContext;
  readonly #refresher: Refresher;

  constructor(context: IndexContext, refresher: Refresher) {
    this.#context = context;
    this.#refresher = refresher;
  }

  /** It waits while Tika is down, since a file that Tika read before would lose its text. */
  hasWork(): boolean {
    const { checkpointer, extractor } = this.#context;
    return (checkpointer.position.readers ?? 0) < extractor.readersVersion && extractor.tika !== "down";
  }

  async doSome(): Promise<void> {
    const { checkpointer, extractor, index, log } = this.#context;
    const readers = extractor.readersVersion;
    const { rereading } = checkpointer.position;
    const after = rereading?.readers === readers ? rereading.after : undefined;
    const done = { readers, rereading: undefined };
    if (after === undefined) {
      if (!(await this.#hasFiles())) return checkpointer.remember(done);
      log.info({}, "The attachment readers have improved, so this index's files are read again");
    }
    const { ids } = await index.revisions(after, IDS_AT_ONCE);
    if (ids.length === 0) {
      checkpointer.remember(done);
      return checkpointer.save();
    }
    const { found, lastSeen } = await this.#withAttachments(ids);
    await this.#refresher.refresh(found);
    checkpointer.remember({ rereading: { readers, after: lastSeen } });
  }

  /** A file that was read has a `_dc.format`, or else is in the one field of a `fields` index; any other has a failure. */
  async #hasFiles(): Promise<boolean> {
    const { index } = this.#context;
    if (["_dc.format", ATTACHMENTS_FIELD].some((field) => index.state.schema.has(field))) return true;
    for (const error of index.state.failureCount > 0 ? ATTACHMENT_ERRORS : []) {
      if ((await index.failures({ skip: 0, limit: 1, error })).total > 0) return true;
    }
    return false;
  }

  /** The first few of `ids` whose documents may have attachments, and the last id that was looked at to find them. */
  async #withAttachments(ids: string[]): Promise<{ found: string[]; lastSeen: string }> {
    const { poller, signal } = this.#context;
    const found: string[] = [];
    let seen = 0;
    // More each time, so that little is fetched in vain where every document has attachments.
    for (let count = DOCUMENTS_AT_ONCE; seen < ids.length && found.length < DOCUMENTS_AT_ONCE; count *= 4) {
      const some = ids.slice(seen, seen + count);
      const documents = await poller.server
        .documents(poller.address.database, some, { maxBytes: MOST_LOOKED_AT_BYTES, signal })
        .catch((thrown: unknown) => (isFtiError(thrown, "too_large") ? undefined : Promise.reject(thrown)));
      for (let i = 0; i < some.length && found.length < DOCUMENTS_AT_ONCE; i++, seen++) {
        if (!documents || documents[i]?.includes('"_attachments"')) found.push(some[i]);
      }
    }
    return { found, lastSeen: ids[seen - 1] };
  }
}
