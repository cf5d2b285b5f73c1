import { existsSync } from "node:fs";
import type { Settings } from "../../config/settings.ts";
import { cleanupReplyOf } from "../../http/health-routes.ts";
import type { CleanupOptions } from "../../indexing/indexes.ts";
import type { CleanupReply, UnusedReason } from "../../model/replies.ts";
import type { Client } from "../client.ts";
import { CommandError, EXIT, type Command } from "../command.ts";
import { chosenServer, configure } from "../configure.ts";
import { findRunningServer, openOwnParts } from "../index-access.ts";
import { indexName } from "../index-names.ts";
import { byteSize, counted, print, printable, printJson } from "../terminal/output.ts";

const REASONS: Record<UnusedReason, string> = {
  not_defined: "no design document defines it",
  earlier_database: "it is of an earlier database of that name",
  database_deleted: "its database has been deleted",
  unknown_server: "the settings name no such CouchDB",
};

export const cleanup: Command = async (invocation) => {
  const { operands, values, switches } = invocation;
  const settings = configure(invocation);
  const options = {
    // A database's name means nothing without its server.
    server: operands.length > 0 || values.server ? chosenServer(invocation, settings) : undefined,
    databases: operands.length > 0 ? operands : undefined,
    dryRun: switches.has("dry-run"),
  };
  const client = await findRunningServer(invocation, settings);
  const reply = await (client ? cleanUpThrough(client, options) : cleanUpHere(settings, options));
  if (switches.has("json")) printJson(reply);
  else print(...describe(reply).map(printable));
  return reply.ok ? EXIT.ok : EXIT.failed;
};

async function cleanUpThrough(client: Client, { server, databases, dryRun }: CleanupOptions): Promise<CleanupReply> {
  const parameters = { dry_run: String(dryRun), ...(server && { server }), ...(databases && { db: databases.join() }) };
  return JSON.parse(await client.post(["_cleanup"], parameters)) as CleanupReply;
}

async function cleanUpHere(settings: Settings, options: CleanupOptions): Promise<CleanupReply> {
  if (!settings.opensearch_url && !existsSync(settings.dir)) {
    throw new CommandError(
      "not_found",
      `${settings.dir} does not exist; say where the indexes are with --config or --dir`,
    );
  }
  const parts = await openOwnParts(settings);
  try {
    return cleanupReplyOf(await parts.indexes.cleanupAll(options), options.dryRun);
  } finally {
    await parts.close();
  }
}

function describe({ dry_run, removed, unchecked }: CleanupReply): string[] {
  const total = `${counted(removed.count, "unused index", "unused indexes")}, ${byteSize(removed.disk_size)} in all`;
  return [
    ...removed.indexes.map(({ server, db, names, digest, reason, disk_size }) => {
      return `${server}/${db} ${names.map(indexName).join(", ") || digest}: ${byteSize(disk_size)}; ${REASONS[reason]}`;
    }),
    ...unchecked.map(({ server, db, reason }) => `${server}/${db}: NOT CHECKED. ${reason}`),
    dry_run ? `Would remove ${total}. Nothing was changed.` : `Removed ${total}.`,
  ];
}
