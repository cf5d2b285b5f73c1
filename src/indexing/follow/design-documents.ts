import type { DesignChange } from "../../couch/design-feed.ts";
import type { RawDesignDocument } from "../../couch/server.ts";
import { compareUtf8 } from "../../model/text.ts";

const FIRST_RECHECK_MS = 1000;
/** A listing that went backwards is read again, at doubling intervals, for this long. */
const DOUBT_MS = 600_000;

/**
 * The design documents of one database. The feed is always believed. A listing may come from a copy that lags behind
 * the one that gave the feed, so it cannot undo a recent edit, and one that undoes an older edit is read again.
 */
export class DesignDocuments {
  /** By id, deleted ones included, each with when that revision was first seen. */
  readonly #known = new Map<string, DesignChange & { seenAt: number }>();
  #doubtedAt = -Infinity;
  #recheckAt = Infinity;

  /** The live ones, by id. */
  get all(): RawDesignDocument[] {
    const live = [...this.#known.values()].flatMap(({ document }) => (document ? [document] : []));
    return live.sort((a, b) => compareUtf8(a._id, b._id));
  }

  get isRecheckDue(): boolean {
    return Date.now() >= this.#recheckAt;
  }

  requestRecheck(): void {
    this.#recheckAt = 0;
  }

  /** Takes rows of the feed. True if anything changed. */
  applyChanges(changes: readonly DesignChange[]): boolean {
    const news = changes.filter(({ id, rev }) => this.#known.get(id)?.rev !== rev);
    for (const change of news) this.#known.set(change.id, { ...change, seenAt: Date.now() });
    return news.length > 0;
  }

  /** Takes a list of them all, from a copy that may be up to `mostLagMs` behind. True if anything changed. */
  applyListing(listing: readonly DesignChange[], mostLagMs: number): boolean {
    const now = Date.now();
    const listed = new Map(listing.map((change) => [change.id, change]));
    let hasRemoved = false;
    for (const [id, known] of this.#known) {
      const other = listed.get(id);
      const isBehind = other ? other.rev !== known.rev && generationOf(other) <= generationOf(known) : known.document;
      if (!isBehind) continue;
      if (mostLagMs > 0) this.#doubtedAt = now;
      if (now - known.seenAt < mostLagMs) listed.delete(id);
      else if (!other) hasRemoved = this.#known.delete(id);
    }
    const doubtedFor = now - this.#doubtedAt;
    this.#recheckAt = doubtedFor < DOUBT_MS ? now + Math.max(FIRST_RECHECK_MS, doubtedFor) : Infinity;
    return this.applyChanges([...listed.values()]) || hasRemoved;
  }
}

function generationOf({ rev }: DesignChange): number {
  return parseInt(rev);
}
