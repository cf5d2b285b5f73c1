/** `/_ready` and `/_cleanup`, and the parts of `/_status` that are about the same things. */
import type { FastifyReply } from "fastify";
import type { CleanupReport, UnusedIndex } from "../indexing/indexes.ts";
import type { CleanupReply, ReadinessCheck, ReadyReply, UnusedSummary } from "../model/replies.ts";
import { badParameter } from "./parameters.ts";
import { MAINTENANCE_METHODS, READ_METHODS, RequestContext } from "./request-context.ts";

/** It asks for no password, since CouchDB may be the very thing that is down. With access checks on, it gives no addresses or user names. */
export async function ready(reply: FastifyReply): Promise<void> {
  const context = new RequestContext(reply, READ_METHODS);
  const all = await context.app.checkReadiness();
  const checks = context.app.settings.auth === "none" ? all : all.map(withoutDetails);
  const failed = checks.find(({ ok }) => !ok);
  const cause = failed && { error: failed.error, reason: failed.reason, code: 503 };
  context.send({ ready: !failed, ...cause, checks } satisfies ReadyReply, failed ? 503 : 200);
}

function withoutDetails({ name, ok, error }: ReadinessCheck): ReadinessCheck {
  return { name, ok, error, reason: error && `The check ${name} fails with ${error}; the log has the details` };
}

export async function cleanUpAll(reply: FastifyReply): Promise<void> {
  const context = new RequestContext(reply, MAINTENANCE_METHODS);
  const { parameters } = context;
  const server = (await context.admitToServer("serverAdmin")) ?? parameters.text("server");
  const dryRun = parameters.flag("dry_run");
  // A misspelt value must not turn a trial into a removal.
  if (!dryRun && !["false", "0", undefined].includes(parameters.text("dry_run"))) {
    throw badParameter("dry_run", "must be true or false");
  }
  const report = await context.app.indexes.cleanupAll({ server, databases: parameters.list("db"), dryRun });
  context.send(cleanupReplyOf(report, dryRun));
}

export function cleanupReplyOf({ unused, unchecked }: CleanupReport, dryRun: boolean): CleanupReply {
  return {
    ok: unchecked.length === 0,
    dry_run: dryRun,
    removed: summaryOf(unused),
    unchecked: unchecked.map(({ server, database, error }) => ({
      server,
      db: database,
      error: error.error,
      reason: error.message,
    })),
  };
}

export function summaryOf(unused: readonly UnusedIndex[]): UnusedSummary {
  return {
    count: unused.length,
    disk_size: unused.reduce((sum, { diskBytes }) => sum + diskBytes, 0),
    indexes: unused.map(({ server, database, names, digest, reason, diskBytes, unusedSince }) => ({
      server,
      db: database,
      names,
      digest,
      reason,
      disk_size: diskBytes,
      unused_since: unusedSince,
    })),
  };
}
