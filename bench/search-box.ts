// Measures typed text beside Typesense, and the build of an index by `fields` beside that of its function.
import { setTimeout as sleep } from "node:timers/promises";
import { send } from "../test/conformance/run.mjs";
import { runScript, start, stop } from "./built-server.ts";
import { median, rounded, timed } from "./measure.mjs";

const BUILDS = 3;

export interface TypedOptions {
  couch: string;
  size: number;
  seed: string;
  /** `movies.json` of the npm package vega-datasets. */
  films?: string;
  typesense?: string;
}

export async function benchTyped(folder: string, { couch, size, seed, films, typesense }: TypedOptions): Promise<void> {
  const sets = { [`${size} entries of the dictionary`]: ["--dictionary", String(size)] };
  const filmSet = films && { films: ["--records", films, "--name", "Title", "--other", "Director"] };
  for (const [title, records] of Object.entries({ ...filmSet, ...sets })) {
    const server = await start(folder, couch);
    const servers = [`instant=${server.url}`, ...(typesense ? [`typesense=${typesense}`] : [])];
    console.log(title);
    await runScript("typed.mjs", "--couch", couch, "--seed", seed, ...records, ...servers).finally(() => stop(server));
  }
}

/** The salt makes each definition a new index. The first is the race's. */
const DEFINITIONS: Record<string, (salt: number) => object> = {
  "the function": (salt) => ({
    index: `function(doc) { var salt = ${salt}; if (!doc.body) return null; var d = new Document(); d.add(doc.body); d.add(doc.title, {field: 'title', store: 'yes'}); d.add(doc.title, {field: 'key', type: 'string', index: 'not_analyzed'}); d.add(doc.size, {field: 'size', type: 'int'}); return d; }`,
  }),
  "fields, storing the same": (salt) => ({
    fields: { body: { store: false }, title: {}, size: { type: "number", store: false }, [`salt${salt}`]: {} },
  }),
  "fields, storing everything": (salt) => ({
    fields: { body: {}, title: {}, size: { type: "number" }, [`salt${salt}`]: {} },
  }),
};

export async function benchFieldsBuild(
  folder: string,
  { couch, size }: Pick<TypedOptions, "couch" | "size">,
): Promise<void> {
  const db = `race${size}`;
  // With no server to race, race.mjs only loads the database.
  if ((await send(couch, "GET", `/${db}`)).status === 404)
    await runScript("race.mjs", "--couch", couch, "--docs", String(size));

  async function build(definition: object): Promise<number> {
    const server = await start(folder, couch);
    const design = `/${db}/_design/fields${Date.now()}`;
    const body = JSON.stringify({ fulltext: { i: definition } });
    const { rev } = (await send(couch, "PUT", design, { headers: { "content-type": "application/json" }, body })).json;
    try {
      return await timed(async () => {
        for (;;) {
          const { status, text, json } = await send(server.url, "GET", `/local${design}/i?q=*:*&limit=0`);
          if (json?.total_rows >= size) return;
          if (status !== 503) throw new Error(`The index does not hold ${size} rows: ${status} ${text}`);
          await sleep(50);
        }
      });
    } finally {
      await stop(server);
      await send(couch, "DELETE", `${design}?rev=${rev}`);
    }
  }

  const times = Object.keys(DEFINITIONS).map((): number[] => []);
  for (let round = 0; round < BUILDS; round++)
    for (const [i, define] of Object.values(DEFINITIONS).entries())
      times[i].push((await build(define(Date.now()))) / 1000);
  const figuresOf = (i: number) => ({ "median, s": rounded(median(times[i])), runs: times[i].map(rounded).join(", ") });
  console.table(Object.fromEntries(Object.keys(DEFINITIONS).map((name, i) => [name, figuresOf(i)])));
}
