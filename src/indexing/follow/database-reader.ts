import { type ChangesPage, isCounter, isPastEnd, mayHoldDesignDocument, readChanges } from "../../couch/changes.ts";
import type { Seq } from "../../couch/changes.ts";
import { type DesignChange, designChangesIn, readDesignFeed } from "../../couch/design-feed.ts";
import { type DatabaseInfo, type Identity, IdentityReader, readInfo } from "../../couch/identity.ts";
import { MOST_PAGE_BYTES } from "../../couch/pages.ts";
import type { CouchServer, RawDesignDocument, RequestLimits, RevisionPage } from "../../couch/server.ts";
import { isFtiError } from "../../model/errors.ts";
import { Catalog } from "../definitions/catalog.ts";
import { defineIndexes } from "../definitions/definitions.ts";
import type { IndexingContext } from "../options.ts";
import type { DatabaseState } from "./database-state.ts";
import { DesignDocuments } from "./design-documents.ts";
import { SharedPages } from "./shared-pages.ts";

const SHARED_ROWS = 1000;
const SAMPLE_ROWS = 100;
const MOST_PASSES = 3;
/** For how long a listing cannot undo an edit of a design document: on a cluster, and where only a cache could lag. */
const CLUSTER_LAG_MS = 60_000;
const SINGLE_COPY_LAG_MS = 5000;

/**
 * The requests of one poll. It reads what follows the head of a database's feed, and finds out whether the design
 * documents have changed or the database is another one now. On a quiet database that is one empty `_changes` request.
 */
export class DatabaseReader {
  /** Undefined before the first answer, and while the database does not exist. */
  state?: DatabaseState;
  /** Counts the times that the feed surely did not go on from where it had been. */
  feedBreaks = 0;
  /** When a change was last seen. Being opened is none, or thousands of quiet databases would be polled as busy. */
  changedAt = 0;
  readonly pages = new SharedPages();

  readonly #server: CouchServer;
  readonly #database: string;
  readonly #context: IndexingContext;
  readonly #identities: IdentityReader;
  #designs = new DesignDocuments();
  #limits: RequestLimits = {};
  /** When the database's info and sample were last read. They show purges and restores, which the feed does not. */
  #inspectedAt = 0;
  #mustReload = false;

  constructor(server: CouchServer, database: string, context: IndexingContext) {
    this.#server = server;
    this.#database = database;
    this.#context = context;
    this.#identities = new IdentityReader(server, database);
  }

  /** Makes the next `read` forget the head and list the design documents, in case the feed has passed something over. */
  requestReload(): void {
    this.#mustReload = true;
  }

  /** Makes the next `read` list the design documents, and keep its head. */
  requestListing(): void {
    this.#designs.requestRecheck();
  }

  /** Brings `state` up to date. Only one call may be under way. */
  async read(limits: RequestLimits): Promise<void> {
    this.#limits = limits;
    try {
      let passes = 1;
      while ((await this.#pass()) === "again" && passes < MOST_PASSES) passes++;
    } catch (thrown) {
      this.#inspectedAt = 0;
      if (isFtiError(thrown, "no_such_database")) {
        if (this.state?.identity.certain === false) this.feedBreaks++;
        this.state = undefined;
      }
      throw thrown;
    }
  }

  async #pass(): Promise<"again" | "done"> {
    const { state } = this;
    if (!state || this.#mustReload) return this.#reload();
    const { head, identity } = state;
    // Given another database's opaque seq, CouchDB replays the whole feed, so an empty page proves that the database is the
    // same one. Where seqs are plain counters, a new database can give an empty page too.
    const hidesRecreation = isCounter(head);
    const isDue = Date.now() - this.#inspectedAt >= this.#context.pollMs;
    const inspected = isDue || (hidesRecreation && !identity.certain) ? await this.#inspect(state) : undefined;
    const readIdentity = (): Promise<Identity> => this.#identities.read(this.#limits);
    const [page, earlyIdentity] = await Promise.all([this.#readAfter(head), hidesRecreation && readIdentity()]);
    const hasMoved = !page || page.rows > 0 || page.lastSeq !== head;
    const identityNow = earlyIdentity || (hasMoved ? await readIdentity() : identity);
    if (!page?.drained) this.changedAt = Date.now();
    if (!page?.drained || identityNow.text !== identity.text) return this.#reload();
    if (inspected && isPastEnd(head, inspected.info.updateSeq)) return this.#reload();

    const looksChanged = inspected !== undefined && !isSamePage(inspected.first, state.sample);
    const hadIndexes = state.catalog.all.length > 0;
    await this.#updateCatalog(state, page, looksChanged);
    // The mark in _local/couch-fti, which tells a database from a later one of its name, is written only once it has an index.
    if (!hadIndexes && state.catalog.all.length > 0 && !identity.certain) return this.#reload({ isSameDatabase: true });
    if (hasMoved) {
      this.pages.add(head, page);
      if (page.rows > 0) state.movedAt = this.changedAt = Date.now();
      state.head = page.lastSeq;
    }
    if (inspected) {
      state.info = inspected.info;
      if (page.rows === 0 && (looksChanged || state.sample?.seq !== state.head)) {
        state.sample = { ...inspected.first, seq: state.head };
      }
    }
    // A feed that moves without rows is the sign of a purge. Without a mark, rows may be those of a new database.
    const needsInspection = page.rows === 0 ? hasMoved && !inspected : !identity.certain;
    if (!needsInspection) return "done";
    this.#inspectedAt = 0;
    return "again";
  }

  /** Undefined if there is too much to share. */
  async #readAfter(head: Seq): Promise<ChangesPage | undefined> {
    const limits = { ...this.#limits, maxBytes: MOST_PAGE_BYTES };
    try {
      return await readChanges(this.#server, this.#database, head, SHARED_ROWS, limits);
    } catch (thrown) {
      if (isFtiError(thrown, "too_large")) return undefined;
      throw thrown;
    }
  }

  /** Edits are taken from the page itself, since the copy that answers a second request may not have them yet. */
  async #updateCatalog(state: DatabaseState, page: ChangesPage, looksChanged: boolean): Promise<void> {
    const designs = this.#designs;
    const changes = mayHoldDesignDocument(page) ? designChangesIn(page.bytes, this.#server.address) : [];
    if (designs.applyChanges(changes)) Object.assign(state, this.#catalogOf(designs.all));
    if (!looksChanged && !designs.isRecheckDue) return;
    const listing = await this.#listDesigns(state.info);
    if (designs.applyListing(listing.changes, mostLagOf(state))) Object.assign(state, this.#catalogOf(designs.all));
  }

  /** Takes the present end of the feed for the head. Each index then reads its own way there. */
  async #reload({ isSameDatabase = false } = {}): Promise<"again"> {
    this.#mustReload = false;
    try {
      const earlier = this.state;
      const info = await readInfo(this.#server, this.#database, this.#limits);
      const { changes, seq } = await this.#listDesigns(info);
      const listed = changes.flatMap(({ document }) => (document ? [document] : []));
      const wantsMark = isSameDatabase || this.#catalogOf(listed).catalog.all.length > 0;
      const identity = await this.#identities.read(this.#limits, wantsMark);
      const isSame = earlier !== undefined && (isSameDatabase || identity.text === earlier.identity.text);
      const wentBack = isSame && isPastEnd(earlier.head, info.updateSeq);
      if (wentBack) this.feedBreaks++;
      if (!isSame || wentBack) this.#designs = new DesignDocuments();
      this.#designs.applyListing(changes, mostLagOf({ identity, info }));
      this.pages.clear();
      this.#inspectedAt = 0;
      // The copies that gave the info may be further on than those that listed the design documents.
      const head = info.replicated && seq !== undefined ? seq : info.updateSeq;
      this.state = { identity, info, ...this.#catalogOf(this.#designs.all), head, movedAt: Date.now() };
      return "again";
    } catch (thrown) {
      this.#mustReload = true;
      throw thrown;
    }
  }

  async #inspect(state: DatabaseState): Promise<{ info: DatabaseInfo; first: RevisionPage }> {
    const { sample, head, identity } = state;
    this.#inspectedAt = Date.now();
    const info = await readInfo(this.#server, this.#database, this.#limits);
    const isUntouched = info.updateSeq === state.info.updateSeq && info.purges === state.info.purges;
    if (isUntouched && sample?.seq === head && (identity.certain || !isCounter(head))) return { info, first: sample };
    return { info, first: await this.#server.revisions(this.#database, undefined, SAMPLE_ROWS, this.#limits) };
  }

  async #listDesigns({ updateSeq }: DatabaseInfo): Promise<{ changes: DesignChange[]; seq?: Seq }> {
    const feed = isCounter(updateSeq) ? undefined : await readDesignFeed(this.#server, this.#database, this.#limits);
    if (feed) return feed;
    const documents = await this.#server.designDocuments(this.#database, this.#limits);
    return { changes: documents.map((document) => ({ id: document._id, rev: String(document._rev), document })) };
  }

  #catalogOf(documents: RawDesignDocument[]): Pick<DatabaseState, "catalog" | "designDocumentCount"> {
    return {
      catalog: new Catalog(defineIndexes(documents, this.#context.definitionRules)),
      designDocumentCount: documents.length,
    };
  }
}

/** Without a mark, design documents that go backwards on a single copy are the sign of a new database. */
function mostLagOf({ identity, info }: Pick<DatabaseState, "identity" | "info">): number {
  if (info.replicated) return CLUSTER_LAG_MS;
  return identity.certain ? SINGLE_COPY_LAG_MS : 0;
}

function isSamePage(page: RevisionPage, earlier: RevisionPage | undefined): boolean {
  if (page.total !== earlier?.total || page.ids.length !== earlier.ids.length) return false;
  return page.ids.every((id, i) => id === earlier.ids[i] && page.revs[i] === earlier.revs[i]);
}
