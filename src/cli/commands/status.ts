import type { ClouseauReport, IndexReport, ShardReport, StatusReply } from "../../model/replies.ts";
import { Client } from "../client.ts";
import { EXIT, type Command } from "../command.ts";
import { configure } from "../configure.ts";
import { indexName } from "../index-names.ts";
import { byteSize, columns, duration, grouped, print, printable, printJson } from "../terminal/output.ts";

export const status: Command = async (invocation) => {
  const client = new Client(invocation, configure(invocation));
  await client.greet();
  const reply = JSON.parse(await client.get(["_status"])) as StatusReply;
  if (invocation.switches.has("json")) printJson(reply);
  else print(...describeStatus(reply, client.address));
  const hasFault =
    reply.indexes.some((index) => faultOf(index)) ||
    reply.shards?.some(({ trouble }) => trouble) ||
    reply.clouseau?.trouble;
  return hasFault ? EXIT.failed : EXIT.ok;
};

export function describeStatus(
  { version, uptime, indexes, shards = [], clouseau }: StatusReply,
  address: string,
): string[] {
  const heading = [
    `couch-fti ${version} at ${address}, up for ${duration(uptime * 1000)}`,
    ...describeClouseau(clouseau),
  ].map(printable);
  if (indexes.length + shards.length === 0)
    return [...heading, "No index is open. One opens at its first search, or with couch-fti build."];
  return [...heading, ...describeIndexes(indexes), ...describeShards(shards)];
}

function describeClouseau(report: ClouseauReport | undefined): string[] {
  if (!report) return [];
  const { node, connected, trouble } = report;
  const peers = connected.length === 0 ? "no CouchDB has connected yet" : `connected to ${connected.join(", ")}`;
  return [`Clouseau node ${node}: ${peers}${trouble ? `; ${trouble}` : ""}`];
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
  const faults = indexes.filter(faultOf).map((index) => printable(`${index.db} ${namesOf(index)}: ${faultOf(index)}`));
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

function stateOf({ state, progress }: IndexReport): string {
  return progress?.pending ? `${state}, ${grouped(progress.pending)} to go` : state;
}

function faultOf({ failure, trouble }: IndexReport): string | undefined {
  return failure?.reason ?? trouble;
}
