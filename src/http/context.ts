import { Access } from "../couch/access.ts";
import type { CouchServer } from "../couch/server.ts";
import type { Indexes } from "../indexing/indexes.ts";
import { FtiError } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { Metrics } from "./metrics.ts";
import { HTTP_DEFAULTS, type AppOptions, type HttpSettings } from "./options.ts";
import { LOCAL_SERVER } from "./urls.ts";

export interface Upstream {
  couch: CouchServer;
  access: Access;
}

/** What every route works with. The two listeners share all of it but `settings`. */
export interface AppContext extends Pick<
  AppOptions,
  "dialects" | "definitionRules" | "sandbox" | "extractor" | "shardStatus" | "clouseauStatus" | "checkReadiness"
> {
  settings: HttpSettings;
  indexes: Indexes;
  upstreams: ReadonlyMap<string, Upstream>;
  metrics: Metrics;
  log: Log;
  version: string;
}

declare module "fastify" {
  interface FastifyInstance {
    context: AppContext;
  }
}

export function createContext(options: AppOptions): AppContext {
  const { dialects, definitionRules, indexes, servers, sandbox, extractor, shardStatus, log, version } = options;
  const settings = Object.entries(HTTP_DEFAULTS).map(([key, fallback]) => [
    key,
    options[key as keyof HttpSettings] ?? fallback,
  ]);
  return {
    settings: Object.fromEntries(settings) as HttpSettings,
    dialects,
    definitionRules,
    indexes,
    sandbox,
    extractor,
    shardStatus,
    clouseauStatus: options.clouseauStatus,
    checkReadiness: options.checkReadiness,
    upstreams: new Map(Array.from(servers, ([key, couch]) => [key, { couch, access: new Access(couch) }])),
    metrics: new Metrics(),
    log,
    version,
  };
}

export function upstreamOf(context: AppContext, server: string): Upstream {
  const upstream = context.upstreams.get(server);
  if (upstream) return upstream;
  throw new FtiError("no_such_server", `There is no server named "${server}"`, {
    hint: `A server's name is its section in the ini file, usually "${LOCAL_SERVER}"`,
  });
}

/** The server of requests that are about no database. */
export function defaultServer({ upstreams }: AppContext): string {
  return upstreams.has(LOCAL_SERVER) ? LOCAL_SERVER : (upstreams.keys().next().value ?? LOCAL_SERVER);
}
