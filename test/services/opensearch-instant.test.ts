import { afterAll, beforeAll, expect, test } from "vitest";
import { randomTypedQuery, randomWords, typedScore } from "../engine/typed-twin.ts";
import { declareInstantTests } from "../search-box/instant-cases.ts";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { seeded } from "../support/random.ts";
import { backendOn, clusterForFile, deleteIndexes, newPrefix } from "./opensearch-support.ts";

const url = await clusterForFile();
const prefix = newPrefix();
const servers = {};

beforeAll(async () => {
  const couch = await startCouch();
  const fti = await startFti({ couch, opensearch_url: url, opensearch_prefix: prefix, timeout: 60_000 });
  Object.assign(servers, { couch, fti });
  return () => fti.close().finally(() => couch.close());
});
afterAll(() => deleteIndexes(url, prefix));

declareInstantTests(servers);

test("spellings and pairs score as their twins do", async () => {
  const { backend } = backendOn(url);
  const index = await backend.open({ group: "g", name: "typed" }, { family: "fulltext", setting: "whitespace" });
  const random = seeded(1);
  const rows = random.list(150, 150, (i) => ({ id: `d${i}`, words: randomWords(random) }));
  const updates = rows.map(({ id, words }) => {
    return { id, rev: "1", rows: [{ fields: [{ kind: "text", name: "f", value: words.join(" ") }] }] };
  });
  await index.apply({ updates, checkpoint: null });
  for (let round = 0; round < 100; round++) {
    const query = randomTypedQuery(random, { mostPrefixEdits: 1 });
    const { hits } = await backend.search([index], {
      query,
      sort: [],
      skip: 0,
      limit: 150,
      deadline: Date.now() + 60_000,
    });
    const expected = rows
      .map(({ id, words }) => `${id} ${typedScore(query, words)}`)
      .filter((line) => !line.endsWith("NaN"));
    expect(hits.map(({ id, score }) => `${id} ${score}`).sort(), JSON.stringify(query)).toEqual(expected.sort());
  }
});
