import type { FastifyInstance } from "fastify";
import type { Settings } from "../config/settings.ts";
import { DIALECTS } from "../dialects/dialects.ts";
import { buildApp } from "../http/app.ts";
import type { Log } from "../model/log.ts";
import type { ClouseauNode } from "./clouseau.ts";
import { listen, type Listener } from "./listen.ts";
import type { NouveauListener } from "./nouveau.ts";
import { httpSettingsOf, openParts, type Parts } from "./parts.ts";
import { Readiness } from "./readiness.ts";
import { VERSION } from "./version.ts";

/** The running server. */
export interface OpenServer extends Parts {
  /** With any prefix, and without a slash at the end. */
  url: string;
  passthroughUrl?: string;
  nouveauUrl?: string;
  clouseau?: ClouseauNode;
  readiness: Readiness;
  /** Stops listening, lets the requests under way finish, and commits. It may be called again. */
  close(): Promise<void>;
}

/** Resolves once it listens, whether or not CouchDB is there. If it rejects, nothing is left running. */
export async function openServer(settings: Settings, log: Log): Promise<OpenServer> {
  const parts = await openParts(settings, log);
  const listeners: Pick<Listener, "close">[] = [];
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> =>
    (closed ??= Promise.allSettled(listeners.map((listener) => listener.close())).then(parts.close));
  const open = async (app: FastifyInstance, port: number, setting: string): Promise<string> => {
    const listener = await listen(app, settings.host, port, setting);
    listeners.push(listener);
    return listener.url;
  };

  try {
    let nouveau: NouveauListener | undefined;
    let clouseau: ClouseauNode | undefined;
    const readiness = new Readiness(parts, log);
    const app = buildApp({
      ...parts,
      dialects: DIALECTS,
      shardStatus: () => (nouveau || clouseau) && [...(nouveau?.status() ?? []), ...(clouseau?.shardStatus() ?? [])],
      clouseauStatus: () => clouseau?.report(),
      checkReadiness: (isWanted) => readiness.check(isWanted),
      log,
      version: VERSION,
      ...httpSettingsOf(settings),
    });
    const url = (await open(app, settings.port, "port")) + (settings.prefix ?? "");
    let passthroughUrl: string | undefined;
    if (settings.passthrough_port !== undefined) {
      const { buildPassthrough } = await import("../http/proxy/passthrough.ts");
      const answered = DIALECTS.filter((dialect) => dialect.isOnPassthrough(settings));
      const passthrough = buildPassthrough(app, answered);
      passthroughUrl = await open(passthrough, settings.passthrough_port, "passthrough_port");
    }
    if (settings.nouveau_port !== undefined) {
      const { listenAsNouveau } = await import("./nouveau.ts");
      nouveau = await listenAsNouveau(settings, settings.nouveau_port, parts.backend, log);
      listeners.push(nouveau);
    }
    if (settings.clouseau_node !== undefined) {
      const { startClouseauNode } = await import("./clouseau.ts");
      clouseau = await startClouseauNode(settings, settings.clouseau_node, parts.backend, log);
      listeners.push(clouseau);
      readiness.watch("epmd", clouseau.whyUnreachable);
    }
    return { ...parts, url, passthroughUrl, nouveauUrl: nouveau?.url, clouseau, readiness, close };
  } catch (thrown) {
    await close();
    throw thrown;
  }
}
