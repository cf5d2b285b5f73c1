import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { onTestFinished } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { CouchServer } from "../../src/couch/server.ts";
import { definitionRules, DIALECTS } from "../../src/dialects/dialects.ts";
import { fulltext } from "../../src/dialects/fulltext/dialect.ts";
import { buildApp } from "../../src/http/app.ts";
import { buildPassthrough } from "../../src/http/proxy/passthrough.ts";

export const basic = (name, password) => ({
  authorization: `Basic ${Buffer.from(`${name}:${password}`).toString("base64")}`,
});
export const query = (parameters) => `?${new URLSearchParams(parameters)}`;

/** One exchange on a connection of its own. The path is sent as written; `from` is the loopback address to call from. */
export function send(base: string, path: string, { method, headers = {}, body, json, from }: any = {}): Promise<any> {
  if (json !== undefined) [body, headers] = [JSON.stringify(json), { "content-type": "application/json", ...headers }];
  method ??= body === undefined ? "GET" : "POST";
  return new Promise((resolve, reject) => {
    const outgoing = httpRequest(base, { method, path, headers, agent: false, localAddress: from }, (incoming) =>
      incoming.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        resolve({
          status: incoming.statusCode,
          headers: incoming.headers,
          bytes,
          text,
          get json() {
            return JSON.parse(text);
          },
        });
      }, reject),
    );
    outgoing.on("error", reject).end(body);
  });
}

/** A server that lasts until the end of the test. */
export async function serve(handler): Promise<string> {
  const server = createServer(handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

export const hit = (id, more = {}) => ({ id, score: 1, values: [1], source: 0, ordinal: 0, stored: "", ...more });

/** Stands in for the indexes: every address exists, and every search finds `hits`. Tests replace what they need. */
async function stubIndexes() {
  const analyzers = await loadAnalyzers({ family: "fulltext", setting: "standard" });
  const stub: any = {
    hits: [hit("a")],
    opened: [],
    searched: [],
    held: 0,
    definition: { digest: "digest", defaultField: "default", scoringFunctions: new Map() },
    state: {
      uuid: "uuid",
      version: 1,
      schema: new Map([
        ["default", ["text"]],
        ["n", ["long"]],
      ]),
      rowCount: 1,
      deletedRowCount: 0,
      failureCount: 0,
      segmentCount: 1,
      mergeCount: 0,
      diskBytes: 10,
      modifiedAt: 0,
    },
    async open(address, options) {
      await stub.beforeOpen?.(address, options);
      stub.opened.push({ ...address, fresh: options.fresh });
      stub.held++;
      const index = {
        state: stub.state,
        compact: async () => {},
        failures: async () => ({ total: 0, rows: [] }),
        suggest: async () => [],
      };
      const release = () => stub.held--;
      return {
        address,
        definition: stub.definition,
        analyzers,
        index,
        activity: { state: "current" },
        updateSeq: "1",
        holders: 1,
        release,
      };
    },
    async search(indexes, request) {
      stub.searched.push(request);
      const hits = stub.hits.slice(request.skip, request.skip + request.limit);
      return { total: stub.hits.length, hits, versions: indexes.map(() => stub.state.version) };
    },
    cleanup: async () => {},
    status: () => [],
    unused: async () => [],
  };
  return stub;
}

/** Both listeners over stub indexes, until the end of the test. `servers` are URLs by key. */
export async function startApp({ couch = "http://couch.invalid", servers = {}, ...settings }: any = {}) {
  const indexes = await stubIndexes();
  const logs: any[] = [];
  const writer = (level) => [level, (context, msg) => logs.push({ level, msg, ...context })];
  const log = Object.fromEntries(["warn", "error"].map(writer));
  const couches = new Map(
    Object.entries({ local: couch, ...servers }).map(([key, url]: any) => [key, new CouchServer(url)]),
  );
  const checkReadiness = async () => [];
  const app = buildApp({
    dialects: DIALECTS,
    definitionRules: definitionRules(),
    indexes,
    servers: couches,
    checkReadiness,
    log,
    version: "1.2.3",
    ...settings,
  });
  const passthrough = buildPassthrough(app, [fulltext]);
  const [url, passthroughUrl] = await Promise.all(
    [app, passthrough].map((each) => each.listen({ host: "127.0.0.1", port: 0 })),
  );
  onTestFinished(async () => {
    await Promise.all([app.close(), passthrough.close()]);
    for (const server of couches.values()) server.close();
  });
  return {
    app,
    passthrough,
    url,
    passthroughUrl,
    indexes,
    logs,
    get: (path, options?) => send(url, path, options),
    through: (path, options?) => send(passthroughUrl, path, options),
  };
}
