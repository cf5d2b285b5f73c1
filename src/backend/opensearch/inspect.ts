/** What can be asked of an index's documents, besides a search. */
import type { Failure } from "../../model/row.ts";
import type { FailedDocument } from "../backend.ts";
import type { Sizes } from "./catalog.ts";
import { type Cause, type Cluster, OpenSearchError } from "./cluster.ts";
import { hasRole, ID_COLUMN, type Role } from "./layout.ts";
import { ClusterReader } from "./reader.ts";

interface Stats {
  _all: { primaries: { docs?: { deleted: number }; segments?: { count: number }; store?: { size_in_bytes: number } } };
}

const BY_ID = [{ [ID_COLUMN]: "asc" }];
const HAS_FAILURES = { exists: { field: "errors" } };

/** Resolves once every copy that can be searched shows what was written. */
export async function refresh(cluster: Cluster, index: string): Promise<void> {
  if (await refreshesEveryCopy(cluster, index)) return;
  // The reply does not tell a missing replica, which is harmless, from a shard whose primary is being replaced.
  await cluster.send("GET", `_cluster/health/${index}`, { query: { wait_for_status: "yellow" } });
  await refreshesEveryCopy(cluster, index);
}

async function refreshesEveryCopy(cluster: Cluster, index: string): Promise<boolean> {
  type Reply = { _shards: { total: number; successful: number; failures?: { reason: Cause }[] } };
  const { total, successful, failures } = (await cluster.send<Reply>("POST", `${index}/_refresh`))._shards;
  if (failures?.length) throw new OpenSearchError(503, failures[0].reason);
  return successful === total;
}

/** Most entries have no role, so their number is what is left when those with one have been counted. */
export async function sizesOf(cluster: Cluster, index: string): Promise<Sizes> {
  const reader = new ClusterReader(cluster, [index], Date.now() + cluster.settings.timeoutMs);
  const countOf = async (query: object): Promise<number> =>
    (await reader.search({ query, track_total_hits: true })).hits.total.value;
  const roles = ["laterRow", "noRows", "gone"] satisfies Role[];
  const [entries, byRole, counts, stats] = await Promise.all([
    countOf({ match_all: {} }),
    reader.search({ query: hasRole(...roles), aggs: { roles: { terms: { field: "role" } } } }),
    failureCounts(reader),
    cluster.send<Stats>("GET", `${index}/_stats/docs,segments,store`, { query: { filter_path: "_all.primaries" } }),
  ]);
  const { buckets } = byRole.aggregations.roles;
  const [laterRows, noRows, gone] = roles.map((role) => buckets.find(({ key }) => key === role)?.doc_count ?? 0);
  const { docs, segments, store } = stats._all?.primaries ?? {};
  return {
    documentCount: entries - gone - laterRows,
    rowCount: entries - gone - noRows,
    failureCount: counts.reduce((sum, { documents }) => sum + documents, 0),
    deletedRowCount: docs?.deleted ?? 0,
    segmentCount: segments?.count ?? 0,
    diskBytes: store?.size_in_bytes ?? 0,
  };
}

/** Each list of failures' names that occurs, and in how many documents. */
async function failureCounts(reader: ClusterReader): Promise<{ key: string; names: string[]; documents: number }[]> {
  const counts = [];
  for await (const { key, doc_count } of reader.buckets(HAS_FAILURES, "errors")) {
    counts.push({ key, names: JSON.parse(key) as string[], documents: doc_count });
  }
  return counts;
}

export async function failures(
  reader: ClusterReader,
  { skip, limit, error }: { skip: number; limit: number; error?: string },
): Promise<{ total: number; rows: FailedDocument[] }> {
  const isWanted = (name: string): boolean => error === undefined || name === error;
  const counts = (await failureCounts(reader)).filter(({ names }) => names.some(isWanted));
  const total = counts.reduce((sum, { names, documents }) => sum + documents * names.filter(isWanted).length, 0);
  const body = {
    query: { terms: { errors: counts.map(({ key }) => key) } },
    sort: BY_ID,
    _source: ["kept.id", "kept.failures"],
  };
  // The cluster can do the skipping only if each document has exactly one of the wanted failures.
  const unread = total === counts.reduce((sum, { documents }) => sum + documents, 0) ? skip : 0;
  const { hits } = await reader.page(body, { skip: unread, limit: skip - unread + limit });
  const rows = hits.flatMap(({ _source: { kept } }) =>
    (JSON.parse(kept.failures!) as Failure[])
      .filter((each) => isWanted(each.error))
      .map((each) => ({ id: kept.id, ...each })),
  );
  return { total, rows: rows.slice(skip - unread, skip - unread + limit) };
}

export async function revisions(
  reader: ClusterReader,
  after: string | undefined,
  limit: number,
): Promise<{ ids: string[]; tags: number[] }> {
  const query = { bool: { must_not: hasRole("laterRow", "gone") } };
  const body = {
    query,
    sort: BY_ID,
    search_after: after === undefined ? undefined : [after],
    _source: ["kept.id", "kept.tag"],
  };
  const heads = (await reader.page(body, { skip: 0, limit })).hits.map(({ _source }) => _source.kept);
  return { ids: heads.map(({ id }) => id), tags: heads.map(({ tag }) => tag!) };
}
