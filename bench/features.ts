// Points, deep pages and facets on a million generated rows, in process. Counts are set beside Lucene's facets.
import { loadAnalyzers } from "../src/analysis/load.ts";
import { metresBetween } from "../src/model/geo.ts";
import type { Query } from "../src/model/query.ts";
import type { LiveDocument, Point } from "../src/model/row.ts";
import type { SortKey } from "../src/model/search.ts";
import { seeded } from "../test/support/random.ts";
import { buildSegment, latency, run, type Search } from "./in-process.ts";
import { LUCENE_VERSION, luceneFacets } from "./lucene-facets.ts";
import { rounded } from "./measure.mjs";

const ROWS = 1_000_000;
const RADIUS_METRES = 15_000;

export async function benchFeatures(folder: string, withLucene: boolean): Promise<void> {
  const random = seeded(1);
  const place = (): Point => ({ lat: 35 + random.next() * 25, lon: -10 + random.next() * 40 });
  const points = Array.from({ length: ROWS }, place);
  const luceneRows: string[] = [];
  function* documents(): Iterable<LiveDocument> {
    for (let i = 0; i < ROWS; i++) {
      const text = random.list(4, 12, () => `w${Math.floor(10_000 ** random.next())}`).join(" ");
      const fields = [
        { kind: "text", name: "default", value: text },
        { kind: "geo", name: "loc", value: points[i] },
        { kind: "double", name: "price", value: random.int(0, 99_999) / 100 },
        ...random.list(1, 3, () => ({ kind: "keyword", name: "tag", value: `t${random.int(1, 50)}` })),
      ];
      luceneRows.push([`d${i}`, text, ...fields.slice(3).map(({ value }) => value)].join("\t"));
      yield { id: `d${i}`, rev: "1-a", rows: [{ fields }] };
    }
  }
  const view = buildSegment(folder, documents(), await loadAnalyzers({ family: "fulltext", setting: "standard" }));
  const time = (requests: Search[]): number => latency(requests, (request) => run(view, request));
  const table = {};
  const compare = (name: string, ms: number, against: string, againstMs: number): void => {
    table[name] = { ms: rounded(ms), against, "its ms": rounded(againstMs), ratio: rounded(ms / againstMs) };
  };

  const centres = Array.from({ length: 10 }, place);
  const coordinates = new Float64Array(points.flatMap(({ lat, lon }) => [lat, lon]));
  const scan = (centre: Point): number => {
    let inside = 0;
    for (let i = 0; i < coordinates.length; i += 2)
      if (metresBetween(centre, coordinates[i], coordinates[i + 1]) <= RADIUS_METRES) inside++;
    return inside;
  };
  const around = centres.map((centre): Search => ({
    query: { kind: "near", field: "loc", centre, metres: RADIUS_METRES },
  }));
  if (around.some((request, i) => run(view, request).total !== scan(centres[i])))
    throw new Error("around differs from the scan");
  const scanMs = latency(centres.slice(0, 2), scan);
  const nearest = (from: Point): Search => ({
    query: { kind: "all" },
    sort: [{ by: "distance", field: "loc", from, reverse: false }],
    limit: 10,
  });
  compare("around, 15 km", time(around), "a scan", scanMs);
  compare("nearest 10", time(centres.map(nearest)), "a scan", scanMs);

  const word = (n: number): Query => ({ kind: "term", field: "default", term: `w${n}` });
  const byPrice: SortKey[] = [{ by: "number", field: "price", reverse: false }];
  for (const [name, sort] of [
    ["sorted", byPrice],
    ["by score", []],
  ] as const) {
    const first: Search = { query: word(2), sort: [...sort] };
    const [after] = run(view, { ...first, skip: 999 * 25 - 1, limit: 1 }).hits;
    compare(`page 1,000, ${name}`, time([{ ...first, after }]), "page 1", time([first]));
  }

  const ranges = [0, 250, 500, 750].map((lower) => ({
    label: `${lower}`,
    lower,
    upper: lower + 250,
    includeLower: true,
    includeUpper: false,
  }));
  const faceted = Object.entries({ "a word": [70], "a common word": [2], "either word": [20, 30] });
  const wordsOf = faceted.map(([, numbers]) => numbers.map((n) => `w${n}`));
  const lucene = withLucene ? await luceneFacets(folder, luceneRows, wordsOf) : [];
  for (const [i, [name, numbers]] of faceted.entries()) {
    const clauses = numbers.map((n) => ({ occur: "should" as const, query: word(n) }));
    const query: Query = numbers.length === 1 ? word(numbers[0]) : { kind: "boolean", clauses };
    const counting: Search = { query, counts: { fields: ["tag"], top: 10 } };
    const { total, counts } = run(view, counting);
    const against = `${name} (${total} rows)`;
    const [queryMs, countsMs] = [time([{ query }]), time([counting])];
    compare(`counts, ${name}`, countsMs, against, queryMs);
    compare(`ranges, ${name}`, time([{ query, ranges: [{ field: "price", ranges }] }]), against, queryMs);
    if (!withLucene) continue;
    const [commonest] = counts.get("tag").values();
    if (total !== lucene[i].total || commonest !== lucene[i].commonest)
      throw new Error(`${name}: Lucene counts otherwise`);
    compare(`counts beside Lucene, ${name}`, countsMs, `Lucene ${LUCENE_VERSION}'s facets`, lucene[i].ms);
  }
  console.table(table);
}
