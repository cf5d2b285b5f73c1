import type { Index } from "../../backend/backend.ts";
import type { CouchServer, RevisionPage } from "../../couch/server.ts";
import { revisionTag } from "../../model/row.ts";
import { compareUtf8 } from "../../model/text.ts";

/** Ids, by what is wrong with them. */
export interface Differences {
  /** In the database only. */
  missing: string[];
  /** In the index only. */
  extra: string[];
  /** In both, at different revisions. */
  outdated: string[];
}

const PAGE_ROWS = 2000;
const MOST_UNMATCHED = 50_000;

/** One of the two lists, as far as it has been read. */
class Side {
  /** Revision tags of the ids that the other side has not shown yet. */
  readonly unmatched = new Map<string, number>();
  last?: string;
  ended = false;
}

/**
 * Walks the ids and revisions of an index and of its database side by side, and yields what each page showed. Servers
 * order ids in their own ways, so an id counts as absent only when both lists have ended. To bound memory, the ids
 * held back are given up early once there are 50,000; only then can a sound one count as missing. Documents written
 * meanwhile may show as differences.
 */
export async function* differences(
  index: Pick<Index, "revisions">,
  server: CouchServer,
  database: string,
  { pageRows = PAGE_ROWS, signal }: { pageRows?: number; signal?: AbortSignal } = {},
): AsyncGenerator<Differences & { ended: boolean }, undefined> {
  const ours = new Side();
  const theirs = new Side();
  while (!ours.ended || !theirs.ended) {
    const outdated: string[] = [];
    const order = ours.last === undefined || theirs.last === undefined ? 0 : compareUtf8(ours.last, theirs.last);
    const readsOurs = !ours.ended && (theirs.ended || order <= 0);
    if (!theirs.ended && (ours.ended || order >= 0)) {
      const { ids, revs } = await server.revisions(database, theirs.last, pageRows, { signal });
      match(theirs, ours, ids, revs.map(revisionTag), outdated);
      theirs.ended = ids.length < pageRows;
    }
    if (readsOurs) {
      const { ids, tags } = await index.revisions(ours.last, pageRows);
      match(ours, theirs, ids, tags, outdated);
      ours.ended = ids.length < pageRows;
    }
    const ended = ours.ended && theirs.ended;
    const found: Differences = { missing: [], extra: [], outdated };
    if (ended || theirs.unmatched.size > MOST_UNMATCHED) {
      found.missing = [...theirs.unmatched.keys()];
      theirs.unmatched.clear();
    }
    if (ended || ours.unmatched.size > MOST_UNMATCHED) {
      await lookUp(ours.unmatched, (ids) => server.revisionsOf(database, ids, { signal }), found);
      ours.unmatched.clear();
    }
    yield { ...found, ended };
  }
}

/** PouchDB can leave ids that begin with a non-Latin character out of its list, so absence from it proves nothing. */
async function lookUp(
  tags: ReadonlyMap<string, number>,
  revisionsOf: (ids: string[]) => Promise<Map<string, string>>,
  found: Differences,
): Promise<void> {
  const ids = [...tags.keys()];
  for (let from = 0; from < ids.length; from += PAGE_ROWS) {
    const some = ids.slice(from, from + PAGE_ROWS);
    const revs = await revisionsOf(some);
    found.extra.push(...some.filter((id) => !revs.has(id)));
    for (const [id, rev] of revs) if (revisionTag(rev) !== tags.get(id)) found.outdated.push(id);
  }
}

function match(side: Side, other: Side, ids: string[], tags: number[], outdated: string[]): void {
  for (const [i, id] of ids.entries()) {
    const otherTag = other.unmatched.get(id);
    if (otherTag === undefined) side.unmatched.set(id, tags[i]);
    else if (otherTag !== tags[i]) outdated.push(id);
    other.unmatched.delete(id);
  }
  side.last = ids.at(-1) ?? side.last;
}

/** Whether the index has the database's size and its first page of revisions. */
export async function agreesWithSample(index: Index, first: RevisionPage): Promise<boolean> {
  if (index.state.documentCount !== first.total) return false;
  if (first.total === 0) return true;
  const { ids, tags } = await index.revisions(undefined, first.ids.length);
  const theirs = new Map(first.ids.map((id, i) => [id, revisionTag(first.revs[i])]));
  // A server with another order of ids has another first page.
  const mayLackIds = first.total > ids.length && first.ids.concat(ids).some((id) => /[^ -~]/.test(id));
  return ids.every((id, i) => (theirs.has(id) ? theirs.get(id) === tags[i] : mayLackIds));
}

/** How an index differs from its database now; the changes that it has yet to follow count too. It changes nothing. */
export async function compareWithDatabase(
  index: Pick<Index, "revisions">,
  server: CouchServer,
  database: string,
): Promise<Differences> {
  const pages: Differences[] = [];
  for await (const page of differences(index, server, database)) pages.push(page);
  return {
    missing: pages.flatMap((page) => page.missing),
    extra: pages.flatMap((page) => page.extra),
    outdated: pages.flatMap((page) => page.outdated),
  };
}
