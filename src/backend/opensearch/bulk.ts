import { setTimeout as sleep } from "node:timers/promises";
import { FtiError } from "../../model/errors.ts";
import { backoff } from "../../util/backoff.ts";
import { BLOCKED, type Cause, type Cluster, isOpenSearchError, OpenSearchError } from "./cluster.ts";
import { aliasOf } from "./layout.ts";
import { leaseLost } from "./shared-record.ts";

/** One entry to write. */
export interface Put {
  /** Of its document. All of a document's entries lie in one shard. */
  key: string;
  ordinal: number;
  json: string;
}

interface Item {
  status: number;
  error?: Cause | string;
}

/** In UTF-16 units. */
const REQUEST_LENGTH = 4_000_000;
const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 5000;

export function entryId(key: string, ordinal: number): string {
  return ordinal === 0 ? key : `${key}-${ordinal}`;
}

/**
 * Writes the entries at `version`, which a lower one can never replace. Once it resolves, the cluster has each of them,
 * but for those of the documents that it will never take: their keys are given, each with the reason.
 */
export async function putAll(
  cluster: Cluster,
  index: string,
  puts: Put[],
  version: bigint,
): Promise<Map<string, string>> {
  const refused = new Map<string, string>();
  for (let from = 0, to = 0; from < puts.length; from = to) {
    let length = puts[to++].json.length;
    while (to < puts.length && (length += puts[to].json.length) <= REQUEST_LENGTH) to++;
    await putWithRetries(cluster, index, puts.slice(from, to), version, refused);
  }
  return refused;
}

async function putWithRetries(
  cluster: Cluster,
  index: string,
  puts: Put[],
  version: bigint,
  refused: Map<string, string>,
): Promise<void> {
  const giveUpAt = Date.now() + cluster.settings.timeoutMs;
  for (let attempt = 1, pending = puts; ; attempt++) {
    const items = await send(cluster, index, pending, version);
    let busy: OpenSearchError | undefined;
    pending = pending.filter(({ key }, i) => {
      const { status, error } = items[i];
      if (status < 300) return false;
      if (status === 409) throw leaseLost();
      const failure = new OpenSearchError(status, error);
      // A full disk gives 429 too, but lasts far longer than it is worth waiting here.
      if (failure.types.includes(BLOCKED)) throw failure;
      if (status === 429 || status >= 500) return (busy = failure);
      if (status !== 400 && status !== 413) throw failure;
      // A closed index gives 400 too, through no fault of the document's.
      if (failure.types.includes("index_closed_exception")) throw failure;
      refused.set(key, failure.message);
      return false;
    });
    if (!busy) return;
    const pause = backoff(attempt, FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    if (Date.now() + pause > giveUpAt) throw busy;
    await sleep(pause);
  }
}

/** Gives one item for each entry. */
async function send(cluster: Cluster, index: string, puts: Put[], version: bigint): Promise<Item[]> {
  const fence = `"version":${version},"version_type":"external_gte"`;
  const lines = puts
    .map(
      ({ key, ordinal, json }) => `{"index":{"_id":"${entryId(key, ordinal)}","routing":"${key}",${fence}}}\n${json}\n`,
    )
    .join("");
  const query = { require_alias: true, filter_path: "items.*.status,items.*.error" };
  try {
    const { items } = await cluster.send<{ items?: { index: Item }[] }>("POST", `${aliasOf(index)}/_bulk`, {
      lines,
      query,
    });
    if (items?.length === puts.length) return items.map((item) => item.index);
    throw new FtiError("backend_unavailable", "OpenSearch did not answer for every document that it was sent");
  } catch (thrown) {
    if (isOpenSearchError(thrown, 429))
      return puts.map(() => ({ status: 429, error: "it is too busy to take writes" }));
    if (!isOpenSearchError(thrown, 413)) throw thrown;
    if (puts.length === 1) return [{ status: 413, error: "the document is larger than a request may be" }];
    const half = puts.length >> 1;
    const first = await send(cluster, index, puts.slice(0, half), version);
    return first.concat(await send(cluster, index, puts.slice(half), version));
  }
}
