import type { FastifyInstance, FastifyReply } from "fastify";
import type { IndexStatus } from "../indexing/indexes.ts";
import type { ShardStatus } from "./shard-status.ts";
import type { AnalyzeReply, IndexReport, ShardReport, StatusReply } from "../model/replies.ts";
import { RequestContext, QUERY_METHODS, READ_METHODS } from "./request-context.ts";
import { defaultServer } from "./context.ts";
import { analyzersNamed, tokensWithinLimits } from "./analyzer-parameter.ts";
import { cleanUpAll, ready, summaryOf } from "./health-routes.ts";
import { lagOf, type ServerState } from "./metrics.ts";
import { Output } from "./output.ts";

/** The routes that are about no one database. */
export async function serverRoutes(app: FastifyInstance): Promise<void> {
  app.all("/", (_request, reply) => welcome(reply));
  app.all("/_up", (_request, reply) => new RequestContext(reply, READ_METHODS).send({ status: "ok" }));
  app.all("/_ready", (_request, reply) => ready(reply));
  app.all("/_cleanup", (_request, reply) => cleanUpAll(reply));
  app.all("/_status", (_request, reply) => status(reply));
  app.all("/_metrics", (_request, reply) => metrics(reply));
  app.all("/_analyze", (_request, reply) => analyze(reply));
}

export async function welcome(reply: FastifyReply): Promise<void> {
  const context = new RequestContext(reply, READ_METHODS);
  await context.admitToServer("visitor");
  context.send({ "couchdb-lucene": "Welcome", version: context.app.version });
}

async function status(reply: FastifyReply): Promise<void> {
  const context = new RequestContext(reply, READ_METHODS);
  const { checks, indexes, unused, shards, clouseau } = await visibleState(context);
  context.send({
    version: context.app.version,
    uptime: Math.floor(process.uptime()),
    ready: checks.every(({ ok }) => ok),
    checks,
    indexes: indexes.map(reportOf),
    unused: summaryOf(unused),
    shards: shards?.map(shardReportOf),
    clouseau,
  } satisfies StatusReply);
}

async function metrics(reply: FastifyReply): Promise<void> {
  const context = new RequestContext(reply, READ_METHODS);
  const text = context.app.metrics.render(await visibleState(context));
  const output = new Output(reply, 200, {
    "content-type": "text/plain; version=0.0.4; charset=utf-8",
    "cache-control": "no-store",
  });
  output.write(text);
  output.end();
}

/** The admin of one CouchDB is shown nothing of another's. A shard's index does not say which CouchDB it belongs to, so it counts as the default server's. */
async function visibleState(context: RequestContext): Promise<ServerState> {
  const vouching = await context.admitToServer("serverAdmin");
  const { app } = context;
  const isVisible = (server: string): boolean => vouching === undefined || server === vouching;
  const hiddenChecks = [...app.upstreams.keys()]
    .filter((server) => !isVisible(server))
    .map((server) => `couchdb:${server}`);
  const [checks, unused] = await Promise.all([
    app.checkReadiness((name) => !hiddenChecks.includes(name)),
    app.indexes.unused(),
  ]);
  return {
    checks,
    unused: unused.filter(({ server }) => isVisible(server)),
    indexes: app.indexes.status().filter(({ server }) => isVisible(server)),
    ...(isVisible(defaultServer(app)) && { shards: app.shardStatus?.(), clouseau: app.clouseauStatus?.() }),
  };
}

function shardReportOf({ name, update, purge, state }: ShardStatus): ShardReport {
  return {
    name,
    update_seq: update,
    purge_seq: purge,
    trouble: state.trouble,
    doc_count: state.rowCount,
    doc_del_count: state.deletedRowCount,
    disk_size: state.diskBytes,
    segments: state.segmentCount,
  };
}

export function reportOf(index: IndexStatus): IndexReport {
  const { activity, state } = index;
  return {
    server: index.server,
    db: index.database,
    names: index.names.map(({ api, design, index: name }) => ({ api, design, index: name })),
    digest: index.digest,
    state: activity.state,
    standing: index.standing,
    problem: index.problem,
    first_failure: index.firstFailure,
    progress: activity.state === "indexing" ? { done: activity.done, pending: activity.pending } : undefined,
    lag: lagOf(index) ?? null,
    failure:
      activity.state === "failed"
        ? { error: activity.error, reason: activity.reason, retry_at: activity.retryAt }
        : undefined,
    trouble: state.trouble,
    doc_count: state.rowCount,
    doc_del_count: state.deletedRowCount,
    failed_docs: state.failureCount,
    disk_size: state.diskBytes,
    segments: state.segmentCount,
  };
}

async function analyze(reply: FastifyReply): Promise<void> {
  const context = new RequestContext(reply, QUERY_METHODS);
  await context.admitToServer("user");
  const { parameters } = context;
  const text = parameters.required("text");
  const analyzers = await analyzersNamed(parameters.text("analyzer") || "standard");
  const analyzer = analyzers.forField(parameters.text("field") || "default");
  context.send({ tokens: tokensWithinLimits(analyzer, text) } satisfies AnalyzeReply);
}
