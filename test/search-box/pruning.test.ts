import { expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { readFieldsDefinition } from "../../src/dialects/fulltext/fields/definition.ts";
import api from "../../src/dialects/fulltext/fields/mapper.ts";
import { search } from "../../src/engine/search/search.ts";
import { parseInstant } from "../../src/query/instant/parse.ts";
import { textFieldsOf } from "../../src/query/text-fields.ts";
import { openSegment, segmentBytes, unlimited } from "../engine/segments.ts";
import { seeded } from "../support/random.ts";

test("the first rows of typed text are those of a search that scores every row", async () => {
  const random = seeded(1);
  const word = () => random.list(1, 3, () => random.pick(["ba", "ban", "na", "ra", "b"])).join("");
  const text = (most) => random.list(1, most, word).join(" ");
  const definition = readFieldsDefinition({ fields: { name: { weight: 3 }, about: {} } });
  const analyzers = await loadAnalyzers(definition.analyzer);
  const mapper = api.mapperFor(definition.function);
  const views = ["a", "b"].map((prefix) => {
    const documents = random.list(600, 600, (i) => mapper.map(prefix + i, "1", { name: text(2), about: text(8) }));
    return { segment: openSegment(segmentBytes(documents, analyzers)) };
  });
  const { schema } = views[0].segment;
  const context = { analyzers, schema, textFields: textFieldsOf(definition, schema), typos: true, rowCount: 1200 };
  for (let round = 0; round < 60; round++) {
    const q = text(3).slice(0, random.int(1, 12));
    const { query, fallbacks } = parseInstant(q, context);
    const request = {
      query: random.chance(0.8) ? query : random.pick(fallbacks)(),
      sort: [],
      skip: 0,
      deadline: Infinity,
    };
    const [first, all] = [3, 1200].map((limit) => search([views], { ...request, limit }, unlimited()));
    expect(first, q).toEqual({ total: all.hits.length, hits: all.hits.slice(0, 3) });
  }
});
