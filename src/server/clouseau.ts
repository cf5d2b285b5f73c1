/** Makes couch-fti CouchDB's Clouseau node. Loaded only when `clouseau_node` is set. */
import { readFileSync } from "node:fs";
import type { Backend } from "../backend/backend.ts";
import { ConfigError } from "../config/error.ts";
import { decodeIni } from "../config/ini.ts";
import type { Settings } from "../config/settings.ts";
import type { ShardStatus } from "../http/shard-status.ts";
import { FtiError, messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import type { ClouseauReport } from "../model/replies.ts";
import { IndexProcesses } from "../shards/clouseau-node/index-processes.ts";
import { registerServices } from "../shards/clouseau-node/services.ts";
import { ClouseauShard } from "../shards/clouseau-node/shard.ts";
import { createOwnEpmd, EpmdRegistration } from "../shards/erlang/epmd.ts";
import { ErlangNode } from "../shards/erlang/node.ts";
import { Shards } from "../shards/shards.ts";
import { systemReason } from "../util/system-error.ts";
import { ListenError } from "./listen-error.ts";
import { isLoopback, listenOn } from "./listen.ts";
import { shardsOptionsOf } from "./parts.ts";
import { VERSION } from "./version.ts";

export interface ClouseauNode {
  report(): ClouseauReport;
  shardStatus(): ShardStatus[];
  /** Undefined if CouchDB can find the node, or already has. */
  whyUnreachable(this: void): FtiError | undefined;
  /** Commits what CouchDB has sent, and leaves the backend open. */
  close(): Promise<void>;
}

/** How CouchDB finds the node's port. */
interface EpmdListing {
  readonly trouble?: string;
  close(): void;
}

/** Resolves once it listens, whether or not epmd or CouchDB is there. */
export async function startClouseauNode(
  settings: Settings,
  name: string,
  backend: Backend,
  log: Log,
): Promise<ClouseauNode> {
  const node = new ErlangNode({ name, cookie: cookieOf(settings), log });
  const shards = new Shards("clouseau", ClouseauShard, shardsOptionsOf(settings, backend, log));
  const indexes = new IndexProcesses(shards, node.processes);
  registerServices(node.processes, { indexes, version: VERSION, dir: settings.dir, log });
  let listing: EpmdListing | undefined;
  const close = async (): Promise<void> => {
    listing?.close();
    indexes.exitAll();
    await node.close();
    await indexes.idle();
    await shards.close();
  };
  try {
    const port = await listenOn(node.listener, settings.clouseau_host, settings.clouseau_port, "clouseau_port", log);
    listing = await listInEpmd(name, port, settings, log);
    warnOfAddress(name, settings.clouseau_host, log);
    return {
      report: () => ({ node: name, port, connected: node.peerNames, trouble: listing?.trouble }),
      shardStatus: () => shards.status(),
      whyUnreachable: () =>
        listing?.trouble && node.peerNames.length === 0
          ? new FtiError("couchdb_unreachable", `CouchDB cannot find ${name}: ${listing.trouble}`)
          : undefined,
      close,
    };
  } catch (thrown) {
    await close();
    throw thrown;
  }
}

async function listInEpmd(node: string, port: number, settings: Settings, log: Log): Promise<EpmdListing> {
  const entry = { name: node.slice(0, node.indexOf("@")), port };
  if (settings.clouseau_own_epmd) {
    const epmd = createOwnEpmd(entry);
    await listenOn(epmd, settings.clouseau_host, settings.clouseau_epmd_port, "clouseau_epmd_port", log).catch(
      (thrown) => {
        throw new ListenError(
          `${messageOf(thrown)}. If Erlang's epmd runs on this machine, turn clouseau_own_epmd off`,
        );
      },
    );
    return epmd;
  }
  const registration = new EpmdRegistration(entry, settings.clouseau_epmd_port, log);
  await registration.firstTry;
  return registration;
}

function cookieOf({ clouseau_cookie: cookie, clouseau_cookie_file: file }: Settings): string {
  if (cookie !== undefined && file === undefined) return cookie;
  if (cookie !== undefined || file === undefined) {
    throw new ConfigError(
      "clouseau_node needs either clouseau_cookie or clouseau_cookie_file. CouchDB's cookie follows -setcookie in its vm.args, or is in ~/.erlang.cookie of its user",
    );
  }
  let text: string;
  try {
    text = decodeIni(readFileSync(file)).trim();
  } catch (thrown) {
    // The path is not repeated, in case the cookie itself was put in the wrong setting.
    throw new ConfigError(`clouseau_cookie_file cannot be read: ${systemReason(thrown)}`);
  }
  if (!/^[ -~]{1,255}$/.test(text))
    throw new ConfigError("clouseau_cookie_file must hold the cookie alone, on one line");
  return text;
}

function warnOfAddress(node: string, host: string, log: Log): void {
  if (!isLoopback(host)) {
    log.warn({}, `clouseau_host is ${host}. Erlang's traffic is not encrypted, so let only CouchDB reach that port.`);
  } else if (!isLoopback(node.slice(node.indexOf("@") + 1))) {
    log.warn({}, `CouchDB will look for ${node} at that name's host, but it listens on ${host}. Set clouseau_host.`);
  }
}
