import { once } from "node:events";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { ErlangNode } from "../../src/shards/erlang/node.ts";
import { atom, isAtom, itemsOf, tuple } from "../../src/shards/erlang/terms.ts";

export const COOKIE = "not-to-be-shown";
export const NODE_NAME = "echo@127.0.0.1";

export function recordingLog() {
  const logs = [];
  return { logs, log: pino({}, { write: (line) => logs.push(JSON.parse(line)) }) };
}

/**
 * A node that lasts for the test, with a server named `echo` that replies with the request, but for these:
 * `fail` throws, `hang` never replies, `{stop, Reason}` exits, and `{spawn, Pid | alone}` gives another, linked to Pid.
 */
export async function startEchoNode(options = {}) {
  const { log, logs } = recordingLog();
  const node = new ErlangNode({ name: NODE_NAME, cookie: COOKIE, log, ...options });
  const requests = [];
  const exited = [];
  const serverFor = (process) => ({
    call(request, peer) {
      requests.push(request);
      const [kind, argument] = itemsOf(request);
      if (isAtom(request, "fail")) throw new Error("as asked");
      if (isAtom(request, "hang")) return new Promise(() => {});
      if (isAtom(kind, "stop")) process.exit(argument);
      if (!isAtom(kind, "spawn")) return request;
      const spawned = node.processes.spawn(serverFor);
      if (!isAtom(argument, "alone")) spawned.link(peer, argument);
      return spawned.pid;
    },
    cast: (request) => requests.push(tuple(atom("cast"), request)),
    terminate: () => exited.push(process.pid),
  });
  node.processes.register("echo", serverFor());
  await once(node.listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => node.close());
  return { node, port: node.listener.address().port, log, logs, requests, exited };
}
