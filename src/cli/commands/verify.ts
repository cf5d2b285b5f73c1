import { existsSync } from "node:fs";
import { verifyIndexes, type VerifiedIndex } from "../../backend/embedded/verify.ts";
import { seqOf, START, type Seq } from "../../couch/changes.ts";
import { IdentityReader, readInfo } from "../../couch/identity.ts";
import { pathOf } from "../../couch/paths.ts";
import type { CouchServer } from "../../couch/server.ts";
import { checkpointOf, databaseOf, everyNameOf, type Checkpoint } from "../../indexing/follow/checkpoint.ts";
import { compareWithDatabase, type Differences } from "../../indexing/reconcile/compare.ts";
import { isBuiltFrom } from "../../indexing/reconcile/same-database.ts";
import type { Json } from "../../model/definition.ts";
import { isFtiError } from "../../model/errors.ts";
import { CommandError, EXIT, type Command } from "../command.ts";
import { chosenServer, configure } from "../configure.ts";
import { indexName } from "../index-names.ts";
import { counted, print, printable, printJson } from "../terminal/output.ts";
import { serversOf } from "../../server/parts.ts";

type Sound = VerifiedIndex & { problem?: undefined };

interface Finding extends Partial<Differences> {
  /**
   * `sound`: the files are whole, and no comparison was asked for or is possible. `behind`: it differs only by changes
   * that it has yet to follow. `obsolete`: its database has been deleted, or made again. `unchecked`: CouchDB failed.
   */
  state: "equal" | "sound" | "behind" | "obsolete" | "different" | "damaged" | "unchecked";
  reason: string;
}

type Verdict = Finding & { server?: string; db?: string; index: string; folder: string };

const FAULTS = ["different", "damaged", "unchecked"];
const LAGS = ["behind", "obsolete"];
const IDS_SHOWN = 3;
const CHANGES_PER_PAGE = 10_000;

export const verify: Command = async (invocation) => {
  const { operands, values, switches } = invocation;
  const settings = configure(invocation);
  if (settings.opensearch_url) {
    throw new CommandError("not_supported", "verify reads the files in dir, and is not supported on OpenSearch");
  }
  if (!existsSync(settings.dir))
    throw new CommandError(
      "not_found",
      `${settings.dir} does not exist; say where the indexes are with --config or --dir`,
    );
  const onlyServer = values.server && chosenServer(invocation, settings);
  const servers = switches.has("offline") ? new Map<string, CouchServer>() : serversOf(settings);
  const verdicts: Verdict[] = [];
  try {
    for await (const verified of verifyIndexes(settings.dir)) {
      const address = verified.index && databaseOf(verified.index.group);
      const isAsked =
        (!onlyServer || address?.server === onlyServer) &&
        (operands.length === 0 || operands.includes(address?.database ?? ""));
      // An index too damaged to say which database it has is always reported, since it may be one that was asked for.
      if (!isAsked && verified.index) continue;
      const finding = await examine(verified, address && servers.get(address.server), address?.database);
      verdicts.push({
        server: address?.server,
        db: address?.database,
        index: nameOf(verified),
        folder: verified.folder,
        ...finding,
      });
      if (!switches.has("json")) print(describe(verdicts.at(-1)!));
    }
  } finally {
    for (const server of servers.values()) server.close();
  }
  const unindexed = operands.filter((database) => !verdicts.some(({ db }) => db === database));
  const faults = verdicts.filter(
    ({ state }) => FAULTS.includes(state) || (switches.has("strict") && LAGS.includes(state)),
  );
  const ok = faults.length + unindexed.length === 0;
  if (switches.has("json")) printJson({ ok, indexes: verdicts, unindexed });
  else {
    print(...unindexed.map((database) => printable(`${database}: has no index here`)));
    print(
      printable(
        `Verified ${counted(verdicts.length, "index", "indexes")} in ${settings.dir}: ${counted(faults.length, "fault")}.`,
      ),
    );
  }
  return ok ? EXIT.ok : EXIT.failed;
};

function nameOf(verified: VerifiedIndex): string {
  const checkpoint = verified.problem ? undefined : checkpointOf(verified);
  const names = checkpoint && (checkpoint.names.length > 0 ? checkpoint.names : everyNameOf(checkpoint));
  return names?.map(indexName).join(", ") || (verified.index?.name ?? verified.folder);
}

function describe({ server, db, index, state, reason }: Verdict): string {
  return printable(
    `${db === undefined ? "" : `${server}/${db} `}${index}: ${FAULTS.includes(state) ? state.toUpperCase() : state}; ${reason}`,
  );
}

async function examine(
  verified: VerifiedIndex,
  server: CouchServer | undefined,
  database: string | undefined,
): Promise<Finding> {
  if (verified.problem) {
    const remedy =
      verified.problem.error === "index_corrupt"
        ? `. To rebuild it, stop the server and delete ${verified.folder}`
        : "";
    return { state: "damaged", reason: verified.problem.message.replace(/\.$/, "") + remedy };
  }
  if (!server || database === undefined) {
    return {
      state: "sound",
      reason: `the files of its ${counted(verified.documentCount, "document")} are whole; not compared with a database`,
    };
  }
  try {
    return await compare(verified, checkpointOf(verified), server, database);
  } catch (thrown) {
    if (!isFtiError(thrown)) throw thrown;
    if (thrown.error === "no_such_database")
      return { state: "obsolete", reason: "its database is gone; couch-fti cleanup removes it" };
    return { state: "unchecked", reason: `its files are whole, but it was not compared: ${thrown.message}` };
  }
}

async function compare(
  index: Sound,
  checkpoint: Checkpoint | undefined,
  server: CouchServer,
  database: string,
): Promise<Finding> {
  const identity = await new IdentityReader(server, database, false).read();
  const source = { server, name: database, identity, info: await readInfo(server, database) };
  if (checkpoint && !(await isBuiltFrom(index, checkpoint, source))) {
    return { state: "obsolete", reason: "its database has been made again; the next search rebuilds it" };
  }
  const all = await compareWithDatabase(index, server, database);
  const differing = new Set([...all.missing, ...all.extra, ...all.outdated]);
  const count = differing.size;
  if (count === 0) return { state: "equal", reason: `${counted(index.documentCount, "document")}, as in the database` };

  // The feed is read after the comparison, so that it also covers the documents that were written during it.
  for await (const id of idsChangedSince(server, database, checkpoint?.seq ?? START)) differing.delete(id);
  if (differing.size === 0)
    return { state: "behind", reason: `${counted(count, "document")} changed since its last commit` };
  const [missing, extra, outdated] = [all.missing, all.extra, all.outdated].map((ids) =>
    ids.filter((id) => differing.has(id)),
  );
  const parts = Object.entries({
    "not in the index": missing,
    "not in the database": extra,
    "at another revision": outdated,
  })
    .filter(([, ids]) => ids.length > 0)
    .map(
      ([what, ids]) =>
        `${counted(ids.length, "document")} ${what} (${ids.slice(0, IDS_SHOWN).join(", ")}${ids.length > IDS_SHOWN ? ", …" : ""})`,
    );
  return { state: "different", reason: parts.join("; "), missing, extra, outdated };
}

async function* idsChangedSince(server: CouchServer, database: string, start: Seq): AsyncGenerator<string> {
  for (let since = start; ;) {
    const query = `limit=${CHANGES_PER_PAGE}&seq_interval=${CHANGES_PER_PAGE}&since=${encodeURIComponent(since)}`;
    const path = `${pathOf(database, "_changes")}?${query}`;
    const page = await server.readJson<{ results: { id: string }[]; last_seq: Json }>(database, { path }, "last_seq");
    for (const { id } of page.results) yield id;
    if (page.results.length < CHANGES_PER_PAGE) return;
    since = seqOf(page.last_seq);
  }
}
