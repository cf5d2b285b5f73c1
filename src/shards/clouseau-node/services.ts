/**
 * couch-fti as CouchDB's Clouseau node: the Erlang servers that CouchDB calls for `_search` and Mango's text indexes.
 * This file has the ones that are known by name. Each open index is a process of its own (index-server.ts).
 */
import { analyze } from "../../dialects/clouseau/analyze.ts";
import { FtiError, messageOf } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import type { Peer } from "../erlang/peer.ts";
import type { GenServer } from "../erlang/process.ts";
import type { ProcessTable } from "../erlang/process-table.ts";
import { atom, Pid, type Term, tuple } from "../erlang/terms.ts";
import type { IndexProcesses } from "./index-processes.ts";
import { readPrintedJson } from "./printed-json.ts";
import { errorReply, ok, propertyList } from "./replies.ts";
import { type Arguments, readJson, readList, readRequest, readText, unknownRequest } from "./requests.ts";

export interface ServiceOptions {
  indexes: IndexProcesses;
  /** couch-fti's. */
  version: string;
  /** CouchDB looks in it for Clouseau's folders during a cleanup, and is content to find none. */
  dir: string;
  log: Log;
}

type Calls = Record<string, (args: Arguments, peer: Peer) => Promise<Term> | Term>;

export function registerServices(table: ProcessTable, options: ServiceOptions): void {
  const { indexes, version, dir, log } = options;
  const main: Calls = {
    // CouchDB reads the first digit as the major version of Clouseau.
    version: () => ok(`3.0.0+couch-fti-${version}`),
    get_root_dir: () => ok(dir),
    open: (args, peer) => open(args, peer, indexes),
    disk_size: async ([path], peer) => ok(propertyList({ disk_size: await indexes.diskBytes(nameOf(path, peer)) })),
  };
  const analyzer: Calls = {
    analyze: async ([setting, text]) =>
      ok(await analyze(readPrintedJson(readText(setting, "analyzer")), readText(text, "text"))),
  };
  const cast = (request: Term, peer: Peer): void =>
    void cleanUp(request, peer, indexes).catch((thrown: unknown) =>
      log.error({ reason: messageOf(thrown) }, "Indexes that CouchDB no longer needs could not be removed"),
    );
  table.register("main", serverOf(main, log));
  table.register("analyzer", serverOf(analyzer, log));
  table.register("cleanup", { ...serverOf({}, log), cast });
  table.register("sup", serverOf({}, log));
}

function serverOf(calls: Calls, log: Log): GenServer {
  return {
    async call(request, peer) {
      const { name, args } = readRequest(request);
      try {
        if (!Object.hasOwn(calls, name)) throw unknownRequest(name);
        return await calls[name](args, peer);
      } catch (thrown) {
        return errorReply(thrown, log);
      }
    },
    /** Later versions of CouchDB check on each service with `{ping, Pid, Reference}`. */
    info(message, peer) {
      const { name, args } = readRequest(message);
      const [from, reference] = args;
      if (name === "ping" && from instanceof Pid && reference) peer.send(from, tuple(atom("pong"), reference));
    },
  };
}

/** `{open, Owner, Path, Analyzer}`. The index's process is linked to its owner in CouchDB. */
async function open([owner, path, analyzer]: Arguments, peer: Peer, indexes: IndexProcesses): Promise<Term> {
  if (!(owner instanceof Pid) || owner.node !== peer.name) {
    throw new FtiError("bad_request", "An index's owner must be a process of the calling node");
  }
  const process = await indexes.open(nameOf(path, peer), { family: "clouseau", setting: readJson(analyzer) });
  process.link(peer, owner);
  return ok(process.pid);
}

/**
 * `{cleanup, Shard}` comes when a shard is created or deleted, and `{cleanup, Database, Signatures}` from
 * `_search_cleanup`. `{rename, Shard}` comes when a deleted shard is kept for recovery; its indexes can be built again.
 */
async function cleanUp(request: Term, peer: Peer, indexes: IndexProcesses): Promise<void> {
  const { name, args } = readRequest(request);
  if (name !== "cleanup" && name !== "rename") throw unknownRequest(name);
  const target = readText(args[0], "The database");
  if (args.length > 1) {
    const kept = readList(args[1], "The signatures").map((signature) => readText(signature, "A signature"));
    await indexes.remove(nameOf(`shards/*/${target}.*`, peer), new Set(kept));
  } else if (target.startsWith("shards/")) {
    await indexes.remove(nameOf(target, peer), new Set());
  }
}

/** The copies of a shard have one path but seqs of their own, so the node's name sets their indexes apart. */
function nameOf(path: Term | undefined, peer: Peer): string {
  return `${peer.name}/${readText(path, "The path")}`;
}
