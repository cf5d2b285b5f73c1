/** Makes couch-fti CouchDB's Nouveau server. Loaded only when `nouveau_port` is set. */
import type { Backend } from "../backend/backend.ts";
import { ConfigError } from "../config/error.ts";
import type { Settings } from "../config/settings.ts";
import { createNouveauServer, type NouveauServer, type NouveauServerOptions } from "../shards/nouveau-server/server.ts";
import type { ShardStatus } from "../http/shard-status.ts";
import { NouveauShards } from "../shards/nouveau-server/shards.ts";
import { messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { isLoopback, type Listener, listenOn, originOf } from "./listen.ts";
import { shardsOptionsOf } from "./parts.ts";
import { readPem } from "./pem.ts";

export interface NouveauListener extends Listener {
  status(): ShardStatus[];
}

/** Closing it commits what CouchDB has sent, and leaves the backend open. */
export async function listenAsNouveau(
  settings: Settings,
  port: number,
  backend: Backend,
  log: Log,
): Promise<NouveauListener> {
  const host = settings.nouveau_host === "localhost" ? "127.0.0.1" : settings.nouveau_host;
  const tls = tlsOf(settings);
  const shards = new NouveauShards(shardsOptionsOf(settings, backend, log));
  let server: NouveauServer;
  let origin: string;
  try {
    server = serverOf({ shards, log, tls });
    origin = originOf(host, await listenOn(server.listener, host, port, "nouveau_port", log));
  } catch (thrown) {
    await shards.close();
    throw thrown;
  }
  if (!tls?.ca && !isLoopback(host)) {
    log.warn(
      {},
      `nouveau_host is ${host}, so anyone who can reach it can read and delete its indexes. Set nouveau_tls_ca.`,
    );
  }
  return {
    url: tls ? origin.replace("http:", "https:") : origin,
    status: () => shards.status(),
    close: () => server.close().finally(() => shards.close()),
  };
}

function serverOf(options: NouveauServerOptions): NouveauServer {
  try {
    return createNouveauServer(options);
  } catch (thrown) {
    throw new ConfigError(`nouveau_tls_cert and nouveau_tls_key cannot be used: ${messageOf(thrown)}`);
  }
}

function tlsOf(settings: Settings): NouveauServerOptions["tls"] {
  const [cert, key, ca] = (["nouveau_tls_cert", "nouveau_tls_key", "nouveau_tls_ca"] as const).map((setting) =>
    readPem(setting, settings[setting]),
  );
  if (cert && key) return { cert, key, ca, passphrase: settings.nouveau_tls_password };
  if (cert || key || ca) throw new ConfigError("TLS on nouveau_port needs both nouveau_tls_cert and nouveau_tls_key");
  return undefined;
}
