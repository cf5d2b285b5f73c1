// Holds docs/openapi.json to the server: the same routes, methods, parameters and errors, and replies that fit.
import { globSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { DATABASES, EXAMPLES } from "../../scripts/demo-data.ts";
import { SEARCH_PARAMETERS } from "../../src/dialects/clouseau/parameters.ts";
import { Parameters } from "../../src/http/parameters.ts";
import { ERROR_STATUS } from "../../src/model/errors.ts";
import { DESCRIPTION, exampleQuery, misfits, namesOf, OPERATIONS, type Operation } from "./openapi.ts";
import { read, ROOT } from "./pages.ts";
import { startSamples } from "./samples.ts";

const sorted = (items: string[]) => [...new Set(items)].sort();
const operationNamed = (id: string) => OPERATIONS.find(({ operationId }) => operationId === id);

function foundInSources(files: string, pattern: RegExp): string[] {
  const paths = globSync(`src/{http,dialects}/${files}`, { cwd: ROOT });
  return sorted(paths.flatMap((path) => [...read(path).matchAll(pattern)].map(([, found]) => found)));
}

describe("beside the sources", () => {
  test("it has the version and the errors", () => {
    expect(DESCRIPTION.info.version).toBe(JSON.parse(read("package.json")).version);
    expect(sorted(DESCRIPTION.components.schemas.ErrorReply.properties.error.enum)).toEqual(
      sorted(Object.keys(ERROR_STATUS)),
    );
  });

  test("its paths have the fixed words that requests are routed by", () => {
    const wordsOf = (paths: string[]) =>
      sorted(paths.flatMap((path) => path.split("/")).filter((word) => /^\w/.test(word)));
    const routed = foundInSources("**/{*routes,*urls,router,dispatch}.ts", /"((?:\/|_|api\/)[\w/*-]*)"/g);
    const described = OPERATIONS.flatMap(({ path, aliases }) => [path, ...aliases]);
    expect(wordsOf(described)).toEqual(wordsOf(routed).filter((word) => word !== "_"));
  });

  test("it has every parameter that is read anywhere", () => {
    const names = foundInSources("**/*.ts", /\bparameters\.\w+\(\s*"(\w+)"/g);
    expect(names).toContain("limit");
    const described = OPERATIONS.flatMap(namesOf);
    expect(names.filter((name) => !described.includes(name))).toEqual([]);
    expect(sorted(namesOf(operationNamed("clouseauSearch")))).toEqual(expect.arrayContaining([...SEARCH_PARAMETERS]));
  });
});

/** The demo's index, and beside it one in each other API. */
const [GUIDE, ...PLACES] = DATABASES.get("nature") as any[];
const ALL_KINDS = [
  ...PLACES,
  {
    ...GUIDE,
    fulltext: {
      ...GUIDE.fulltext,
      stored: {
        defaults: { store: "yes", termvector: "with_positions_offsets" },
        index: `function (doc) {
          var row = new Document([doc.name, doc.about]);
          row.add(doc.location, { field: "location", type: "geo" });
          return row;
        }`,
      },
    },
    indexes: {
      places: {
        index: `function (doc) {
          index("about", doc.about, { store: true });
          index("kind", doc.kind, { facet: true });
          index("height", doc.height);
        }`,
      },
    },
    nouveau: {
      places: {
        index: `function (doc) {
          index("text", "about", doc.about, { store: true });
          index("string", "kind", doc.kind);
          index("double", "height", doc.height);
        }`,
      },
    },
  },
  { _id: "_design/lucene", transform: GUIDE.fulltext.places.index },
];

/** The PouchDB server has no users and no partitions. */
const REFUSED = {
  pageSignIn: 401,
  nouveauSearchPartition: 400,
  nouveauSearchPartitionByPost: 400,
  clouseauSearchPartition: 400,
  clouseauSearchPartitionByPost: 400,
};

describe("beside the running server", () => {
  let samples;

  beforeAll(async () => {
    // Some parameters are read only when access is checked. The PouchDB server takes everyone for an admin.
    samples = await startSamples({ auth: "couchdb" });
    await samples.save("all", ALL_KINDS);
  });

  afterAll(() => samples.close());

  interface Changes {
    path?: string;
    method?: string;
    query?: Record<string, string>;
    headers?: Record<string, string>;
    body?: object;
  }

  /** Sends the operation's own examples, but for the changes. */
  function call(operation: Operation, changes: Changes = {}): Promise<Response> {
    const { path = operation.path, method = operation.method, query = exampleQuery(operation) } = changes;
    const filled = path.replace(/\{(\w+)\}/g, (_, name) =>
      name === "db" ? "all" : (operation.parameters.find((each) => each.name === name)?.example ?? "local"),
    );
    return fetch(`${samples.fti.url}${filled}?${new URLSearchParams(query)}`, {
      method,
      headers: { accept: "application/json", "content-type": "application/json", ...changes.headers },
      body: JSON.stringify(changes.body ?? operation.body?.example),
    });
  }

  async function expectToFit({ responses }: Operation, reply: Response, status: number, options = {}): Promise<any> {
    const text = await reply.text();
    expect(reply.status, `${reply.url} ${text}`).toBe(status);
    const { content } = responses[status < 400 ? status : "default"];
    const type = reply.headers.get("content-type").split(";")[0];
    expect(Object.keys(content)).toContain(type);
    const body = type === "application/json" ? JSON.parse(text) : text;
    expect(misfits(content[type].schema, body, options), reply.url).toEqual([]);
    return body;
  }

  describe.each(OPERATIONS)("$operationId", (operation) => {
    const status = REFUSED[operation.operationId] ?? Number(Object.keys(operation.responses)[0]);

    test("each of its URLs answers as described", async () => {
      if (operation.body) expect(misfits(operation.body.schema, operation.body.example)).toEqual([]);
      const { stale: _, ...query } = exampleQuery(operation);
      for (const path of [operation.path, `/_fti${operation.path}`, ...operation.aliases]) {
        const open = path.endsWith("/{db}/_fti");
        await expectToFit(operation, await call(operation, { path, query }), status, { open });
      }
    });

    test("it reads the parameters that are described, and no others", async () => {
      const reading = vi.spyOn(Parameters.prototype, "text");
      await (await call(operation)).text();
      const names = reading.mock.calls.map(([name]) => name);
      reading.mockRestore();
      expect(namesOf(operation)).toEqual(expect.arrayContaining(names));
      // Clouseau's routes read theirs by CouchDB's rules.
      if (operation.operationId.startsWith("clouseauSearch")) names.push(...SEARCH_PARAMETERS);
      if (operation.operationId.startsWith("clouseauAnalyze")) names.push("analyzer", "text");
      // Nouveau's routes take some from the request by themselves, which shows when a wrong value is refused.
      for (const name of namesOf(operation).filter((each) => !names.includes(each))) {
        const wrong = operation.body?.schema.properties?.[name]
          ? { body: { ...operation.body.example, [name]: -1 } }
          : { query: { ...exampleQuery(operation), [name]: "_" } };
        const { reason } = await expectToFit(operation, await call(operation, wrong), 400);
        expect(reason.toLowerCase().split(" ")).toContain(name);
      }
    });

    test("its path takes no other method, and says so in a described error", async () => {
      const reply = await call(operation, { method: "PUT" });
      const methods = OPERATIONS.filter(({ path }) => path === operation.path).map(({ method }) => method);
      const allowed = methods.flatMap((method) => (method === "GET" ? ["GET", "HEAD"] : method));
      expect(reply.headers.get("allow").split(", ")).toEqual(allowed);
      await expectToFit(operation, reply, 405);
    });
  });

  test("every kind of search reply fits", async () => {
    const search = operationNamed("search");
    const fit = async (changes: Changes, status = 200) => expectToFit(search, await call(search, changes), status);
    for (const { path, parameters } of EXAMPLES.filter(({ path }) => path.endsWith("places")))
      await fit({ path: `/local/${path}`, query: parameters });

    expect(await fit({ query: {} })).toHaveProperty("doc_count");
    expect(await fit({ query: { q: "mist,snow" } })).toHaveLength(2);
    expect(await fit({ query: { q: "mis*", rewrite: "true", debug: "true" } })).toHaveProperty("freqs");
    const path = search.path.replace("{index}", "stored");
    const { rows } = await fit({ path, query: { q: "mist", include_termvectors: "true", sort: "_score,_doc" } });
    expect(rows[0]).toMatchObject({ fields: { location: {} }, termvectors: { default: { mist: { freq: 1 } } } });
    expect(await fit({ query: { q: "mist", counts: "nothing" } }, 400)).toHaveProperty("hint");

    const { etag } = await fit({ query: { q: "mist" } });
    const again = await call(search, { query: { q: "mist" }, headers: { "if-none-match": etag } });
    expect([again.status, 304 in search.responses]).toEqual([304, true]);
  });

  test.each(["group_field", "group_by"])("Clouseau's reply to %s fits", async (name) => {
    const search = operationNamed("clouseauSearch");
    const reply = await call(search, { query: { ...exampleQuery(search), [name]: "kind" } });
    expect((await expectToFit(search, reply, 200)).groups.length).toBeGreaterThan(0);
  });

  test("a reply with a key that is not described, or without one that is, does not fit", () => {
    const { schema } = operationNamed("up").responses[200].content["application/json"];
    expect([{ status: "ok" }, { status: "ok", more: 1 }, {}].map((reply) => misfits(schema, reply).length)).toEqual([
      0, 1, 1,
    ]);
  });
});
