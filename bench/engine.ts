// The engine alone beside Lucene, on the same text and queries: the top 25 with an exact count.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadAnalyzers } from "../src/analysis/load.ts";
import type { LiveDocument } from "../src/model/row.ts";
import { parseClassic } from "../src/query/classic.ts";
import { parseSort } from "../src/query/sort.ts";
import { mavenArtifact } from "../test/support/maven.ts";
import { corpus, querySets } from "./corpus.mjs";
import { queryClasses, seededBelow } from "./fresh-queries.mjs";
import { buildSegment, latency, PASSES, run, type Search, WARM_UP_MS } from "./in-process.ts";
import { rounded } from "./measure.mjs";

/** The quickest counts, on both sides, so that neither is charged for warming up. */
const BUILDS = 3;
const QUERIES_PER_CLASS = 300;
const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const fetchNothing = (): [] => [];

type Entry = { _id: string; title: string; body: string; size: number };
/** Milliseconds to build; for each class of query, to rank, to rank and fetch the rows, and the rows found. */
type Figures = Map<string, number[]>;

type Queries = Record<string, { q: string; sort?: string }[]>;

/** Made as the duel makes them, no two alike; and the two classes that only the race has. */
function queriesFor(entries: Entry[]): Queries {
  const below = seededBelow(1);
  const classes = queryClasses(
    Array.from({ length: 8000 }, () => entries[below(entries.length)].body),
    below,
  );
  const queries: Queries = {};
  for (const kind of ["term", "and", "or", "phrase", "prefix", "fuzzy", "filtered", "sorted"]) {
    const drawn = Array.from({ length: 4 * QUERIES_PER_CLASS }, classes[kind]);
    queries[kind] = [...new Map(drawn.map((query) => [query.q, query])).values()].slice(0, QUERIES_PER_CLASS);
  }
  const { infix, range } = querySets();
  return { ...queries, infix, range };
}

function asDocument({ _id, title, body, size }: Entry): LiveDocument {
  const fields = [
    { kind: "text", name: "default", value: body },
    { kind: "text", name: "title", value: title, store: true },
    { kind: "keyword", name: "key", value: title },
    { kind: "int", name: "size", value: size },
  ];
  return { id: _id, rev: "1-a", rows: [{ fields }] };
}

async function ourFigures(folder: string, entries: Entry[]): Promise<Figures> {
  const analyzers = await loadAnalyzers({ family: "fulltext", setting: "standard" });
  const builds = Array.from({ length: BUILDS }, () => {
    const start = performance.now();
    return { view: buildSegment(folder, entries.values().map(asDocument), analyzers), ms: performance.now() - start };
  });
  const { view } = builds[BUILDS - 1];
  const { schema } = view.segment;
  const context = {
    analyzers,
    schema,
    defaultField: "default",
    defaultOperator: "OR",
    allowLeadingWildcard: true,
    lowercaseExpandedTerms: true,
  };
  const figures: Figures = new Map([["build", [Math.min(...builds.map(({ ms }) => ms))]]]);
  for (const [kind, queries] of Object.entries(queriesFor(entries))) {
    const requests: Search[] = queries.map(({ q, sort = "" }) => ({
      query: parseClassic(q, context).query,
      sort: parseSort(sort, schema).keys,
    }));
    const total = requests.reduce((sum, request) => sum + run(view, request).total, 0);
    const ranking = latency(requests, (request) => run(view, request, fetchNothing));
    figures.set(kind, [ranking, latency(requests, (request) => run(view, request)), total]);
  }
  return figures;
}

async function luceneFigures(folder: string, entries: Entry[]): Promise<{ version: string; figures: Figures }> {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "java") : "java";
  const javaVersion = Number(
    /version "(\d+)/.exec(spawnSync(java, ["-version"], { encoding: "utf8" }).stderr ?? "")?.[1],
  );
  if (!(javaVersion >= 21)) throw new Error("Lucene 10 needs Java 21 or later: set JAVA_HOME, or pass --no-lucene");
  const version = "10.6.0";
  const jars = [];
  for (const name of ["core", "queryparser"])
    jars.push(await mavenArtifact(`org.apache.lucene:lucene-${name}:${version}`));

  const write = (name: string, lines: string[]): void => writeFileSync(join(folder, name), lines.join("\n"));
  write(
    "stop-words",
    JSON.parse(readFileSync(here("../test/conformance/suites/analysis.json"), "utf8")).stopwords.standard,
  );
  write(
    "documents",
    entries.map(({ _id, title, body, size }) => [_id, title, body, size].join("\t")),
  );
  write(
    "queries",
    Object.entries(queriesFor(entries)).flatMap(([kind, queries]) => queries.map(({ q }) => `${kind}\t${q}`)),
  );
  const options = [
    "-Xmx2g",
    "--add-modules",
    "jdk.incubator.vector",
    "--enable-native-access=ALL-UNNAMED",
    "-cp",
    jars.join(delimiter),
  ];
  const output = execFileSync(
    java,
    [...options, here("LuceneBench.java"), folder, WARM_UP_MS * 1.5, PASSES, BUILDS].map(String),
    { encoding: "utf8" },
  );

  const figures: Figures = new Map();
  for (const [name, ...values] of output
    .trim()
    .split("\n")
    .map((line) => line.split(" "))) {
    if (!(figures.get(name)?.[0] < Number(values[0]))) figures.set(name, values.map(Number));
  }
  return { version, figures };
}

export async function benchEngine(folder: string, size: number, withLucene: boolean): Promise<void> {
  const entries = corpus(size);
  const lucene = withLucene ? await luceneFigures(folder, entries) : undefined;
  const table = {};
  for (const [name, ours] of await ourFigures(folder, entries)) {
    const theirs = lucene?.figures.get(name);
    if (theirs && ours[2] !== theirs[2]) throw new Error(`${name}: we found ${ours[2]} rows and Lucene ${theirs[2]}`);
    table[name] = {};
    for (const [i, what] of ["", " with rows"].slice(0, ours.length).entries()) {
      table[name][`ours${what}, ms`] = rounded(ours[i]);
      if (!theirs) continue;
      table[name][`Lucene ${lucene.version}${what}`] = rounded(theirs[i]);
      table[name][`ratio${what}`] = rounded(ours[i] / theirs[i]);
    }
  }
  console.table(table);
}
