import { once } from "node:events";
import { createServer, isIPv6, type AddressInfo, type Server } from "node:net";
import type { FastifyInstance } from "fastify";
import { messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { ListenError } from "./listen-error.ts";

export interface Listener {
  /** The origin at which this machine reaches it. */
  url: string;
  /** Lets the requests under way finish, for a while. */
  close(): Promise<void>;
}

/** `setting` names the port in messages. `localhost` is 127.0.0.1 and, where the machine has it, ::1. */
export async function listen(app: FastifyInstance, host: string, wanted: number, setting: string): Promise<Listener> {
  await app.ready();
  let port = wanted;
  let twin: Server | undefined;
  try {
    await app.listen({ host: host === "localhost" ? "127.0.0.1" : host, port });
    port = (app.server.address() as AddressInfo).port;
    if (host === "localhost") twin = await listenOnIpv6Loopback(app, port, wanted !== 0);
  } catch (thrown) {
    await app.close();
    throw new ListenError(whyNotListening(thrown, host, port, setting));
  }
  return {
    url: originOf(host, port),
    async close() {
      twin?.close();
      await app.close();
    },
  };
}

async function listenOnIpv6Loopback(app: FastifyInstance, port: number, chosen: boolean): Promise<Server | undefined> {
  const twin = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => app.server.emit("connection", socket));
  try {
    await once(twin.listen(port, "::1"), "listening");
    return twin;
  } catch (thrown) {
    // Another program there would get some of the clients that ask for localhost.
    if (chosen && (thrown as NodeJS.ErrnoException).code === "EADDRINUSE") throw thrown;
    return undefined;
  }
}

/** For a server that is no Fastify app. It gives the port. `localhost` is 127.0.0.1 alone. */
export async function listenOn(server: Server, host: string, port: number, setting: string, log: Log): Promise<number> {
  try {
    await once(server.listen(port, host === "localhost" ? "127.0.0.1" : host), "listening");
  } catch (thrown) {
    throw new ListenError(whyNotListening(thrown, host, port, setting));
  }
  server.on("error", (err) => log.error({ err }, `${setting} could not accept a connection`));
  return (server.address() as AddressInfo).port;
}

function whyNotListening(thrown: unknown, host: string, port: number, setting: string): string {
  switch ((thrown as NodeJS.ErrnoException).code) {
    case "EADDRINUSE":
      return `port ${port} on ${host} is already in use; stop the program that has it, or choose another ${setting}`;
    case "EACCES":
      return `this user may not listen on port ${port}; choose a ${setting} above 1023`;
    case "EADDRNOTAVAIL":
    case "ENOTFOUND":
    case "EAI_AGAIN":
      return `cannot listen on ${host}, which is no address of this machine; choose another host`;
    default:
      return `cannot listen on port ${port} of ${host}: ${messageOf(thrown)}`;
  }
}

/** Where a client on this machine finds a server that listens on `host`. */
export function originOf(host: string, port: number): string {
  const reachable = host === "0.0.0.0" ? "127.0.0.1" : host === "::" ? "::1" : host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || /^(?:::ffff:)?127\.\d+\.\d+\.\d+$/.test(host);
}
