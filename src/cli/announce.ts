/** The start-up message: where the server is, which CouchDB it reached, and what to do next. */
import type { Settings } from "../config/settings.ts";
import type { CouchServer } from "../couch/server.ts";
import { greet } from "../couch/welcome.ts";
import { isFtiError, messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import type { ClouseauReport } from "../model/replies.ts";
import type { OpenServer } from "../server/open-server.ts";
import { isLoopback } from "../server/listen.ts";
import { printable } from "./terminal/output.ts";
import { homeOfIndexes } from "../server/parts.ts";
import { VERSION } from "../server/version.ts";

interface Context {
  file?: string;
  log: Log;
  stop: AbortSignal;
}

/** Never rejects: the server runs whether or not CouchDB is there yet. */
export async function announce(
  { url, passthroughUrl, nouveauUrl, clouseau, servers, readiness }: OpenServer,
  settings: Settings,
  context: Context,
): Promise<void> {
  const { file, log, stop } = context;
  log.info({ listening: { url, passthroughUrl, nouveauUrl } }, `couch-fti ${VERSION} is listening at ${url}/`);
  if (passthroughUrl) log.info({}, `CouchDB and search together are at ${passthroughUrl}/`);
  if (nouveauUrl) log.info({}, `To be CouchDB's Nouveau server, set its [nouveau] url = ${nouveauUrl}`);
  if (clouseau) announceClouseau(clouseau.report(), log);
  log.info(
    {},
    `Indexes are in ${homeOfIndexes(settings)}; ${file ? `settings are from ${file}` : "no ini file was read"}`,
  );
  if (settings.auth === "none" && !isLoopback(settings.host)) {
    log.warn(
      {},
      `auth is none and host is ${settings.host}, so anyone who can reach this port can read every database. Set auth = couchdb.`,
    );
  }

  // These checks log their own failures.
  void readiness.check((name) => !name.startsWith("couchdb:"));
  await Promise.all([...servers].map(([key, server]) => announceServer(key, server, context)));
  if (stop.aborted) return;
  const [key] = servers.keys();
  log.info(
    {},
    `Next, open ${url}/_ui/ or search with: curl '${url}/${encodeURIComponent(key)}/DB/_design/DDOC/INDEX?q=word'`,
  );
}

function announceClouseau({ node, trouble }: ClouseauReport, log: Log): void {
  log.info({}, `This is the Clouseau node of a CouchDB with the same cookie and [dreyfus] name = ${node}`);
  if (trouble) log.info({}, "epmd starts with CouchDB. If CouchDB runs on another machine, set clouseau_own_epmd.");
}

async function announceServer(key: string, server: CouchServer, { log, stop }: Context): Promise<void> {
  try {
    log.info({}, printable(`[${key}] reached ${await greet(server)} at ${server.address}/`));
  } catch (thrown) {
    const advice = isFtiError(thrown, "couchdb_unreachable") ? "Searches will work once it answers. " : "";
    const problem = messageOf(thrown).replace(/\.$/, "");
    if (!stop.aborted)
      log.warn({}, printable(`[${key}] ${problem}. ${advice}Its URL is set by --couch, or by url in the ini file.`));
  }
}
