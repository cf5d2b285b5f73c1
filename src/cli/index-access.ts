/** Who does a command's work on the indexes: the running server, or else the command's own process. */
import type { Settings } from "../config/settings.ts";
import { createLog } from "../server/logger.ts";
import { openParts, type Parts } from "../server/parts.ts";
import { Client } from "./client.ts";
import { CommandError, type Invocation } from "./command.ts";

/** With `--dir` and no `--url` the indexes in that folder are meant, whatever else runs on the port. */
export async function findRunningServer(invocation: Invocation, settings: Settings): Promise<Client | undefined> {
  const { url, dir } = invocation.values;
  if (url === undefined && (dir !== undefined || settings.port === 0)) return undefined;
  const client = new Client(invocation, settings);
  try {
    await client.checkIsCouchFti();
    return client;
  } catch (thrown) {
    const isAbsent = thrown instanceof CommandError && ["not_running", "not_couch_fti"].includes(thrown.error);
    if (url === undefined && isAbsent) return undefined;
    throw thrown;
  }
}

/** The indexes, opened by this process for one command: with no `keep_indexed`, and no removal of unused indexes. */
export async function openOwnParts(settings: Settings): Promise<Parts> {
  const servers = new Map([...settings.servers].map(([key, server]) => [key, { ...server, keepIndexed: [] }]));
  return openParts({ ...settings, servers, cleanup_after: -1 }, await createLog("error", "text", process.stderr));
}
