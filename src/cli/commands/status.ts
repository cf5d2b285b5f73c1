import type {
  ClouseauReport,
  IndexProblem,
  IndexReport,
  ShardReport,
  StatusReply,
  UnusedSummary,
} from "../../model/replies.ts";
import { Client } from "../client.ts";
import { EXIT, type Command } from "../command.ts";
import { configure } from "../configure.ts";
import { indexName } from "../index-names.ts";
import { byteSize, columns, counted, duration, grouped, print, printable, printJson } from "../terminal/output.ts";

const PROBLEM_LABELS: Record<IndexProblem["kind"], string> = {
  all_documents_fail: "DOCUMENTS FAIL",
  no_rows: "NO ROWS",
  successor_broken: "EDIT IS BROKEN",
};

export const status: Command = async (invocation) => {
  const client = new Client(invocation, configure(invocation));
  await client.checkIsCouchFti();
  const reply = JSON.parse(await client.get(["_status"])) as StatusReply;
  if (invocation.switches.has("json")) printJson(reply);
  else print(...describeStatus(reply, client.address));
  const hasFault =
    reply.ready === false || reply.indexes.some(isFaulty) || reply.shards?.some(({ trouble }) => trouble);
  return hasFault ? EXIT.failed : EXIT.ok;
};

/** A server of the first release sends no `checks` and no `unused`. */
export function describeStatus(
  { version, uptime, checks = [], indexes, unused, shards = [], clouseau }: StatusReply,
  address: string,
): string[] {
  const heading = [
    `couch-fti ${version} at ${address}, up for ${duration(uptime * 1000)}`,
    ...checks.flatMap(({ name, ok, reason }) => (ok ? [] : `NOT READY (${name}): ${reason}`)),
    ...describeClouseau(clouseau),
  ].map(printable);
  if (indexes.length + shards.length === 0)
    return [
      ...heading,
      "No index is open. One opens at its first search, or with couch-fti build.",
      ...describeUnused(unused),
    ];
  return [...heading, ...describeIndexes(indexes), ...describeShards(shards), ...describeUnused(unused)];
}

function describeUnused(unused: UnusedSummary | undefined): string[] {
  if (!unused?.count) return [];
  const indexes = counted(unused.count, "unused index", "unused indexes");
  return ["", `${indexes}, ${byteSize(unused.disk_size)} in all. To remove them now, run couch-fti cleanup.`];
}

function describeClouseau(report: ClouseauReport | undefined): string[] {
  if (!report) return [];
  const { node, connected } = report;
  const peers = connected.length === 0 ? "no CouchDB is connected" : `connected to ${connected.join(", ")}`;
  return [`Clouseau node ${node}: ${peers}`];
}

function describeIndexes(indexes: IndexReport[]): string[] {
  if (indexes.length === 0) return [];
  const rows = indexes.map((index) => [
    `${index.server}/${index.db}`,
    namesOf(index),
    stateOf(index),
    grouped(index.doc_count),
    grouped(index.failed_docs),
    byteSize(index.disk_size),
  ]);
  const faults = indexes.flatMap((index) =>
    faultsOf(index).map((fault) => printable(`${index.db} ${namesOf(index)}: ${fault}`)),
  );
  return ["", ...columns([["DATABASE", "INDEX", "STATE", "ROWS", "FAILED DOCS", "SIZE"], ...rows]), ...faults];
}

function describeShards(shards: ShardReport[]): string[] {
  if (shards.length === 0) return [];
  const rows = shards.map((shard) => [shard.name, grouped(shard.doc_count), byteSize(shard.disk_size)]);
  const faults = shards.flatMap(({ name, trouble }) => (trouble ? printable(`${name}: ${trouble}`) : []));
  return ["", ...columns([["SHARD INDEX", "ROWS", "SIZE"], ...rows]), ...faults];
}

function namesOf({ names }: IndexReport): string {
  return names.map(indexName).join(", ");
}

function stateOf({ state, standing, problem, progress }: IndexReport): string {
  const main = state === "current" && problem ? PROBLEM_LABELS[problem.kind] : state;
  const toGo = progress?.pending ? `${grouped(progress.pending)} to go` : undefined;
  return [standing === "previous" && standing, main, toGo].filter(Boolean).join(", ");
}

/** An index without rows may just have no documents of its kind yet. */
function isFaulty({ failure, trouble, problem }: IndexReport): boolean {
  return Boolean(failure ?? trouble) || (problem !== undefined && problem.kind !== "no_rows");
}

function faultsOf({ failure, trouble, problem, first_failure: first }: IndexReport): string[] {
  const faults = [
    failure?.reason ?? trouble,
    problem?.reason,
    first && `the first failure is ${first.id}: ${first.reason}`,
  ];
  return faults.filter((fault) => fault !== undefined);
}
