// Queries that have not been asked before, and a load of them from wrk.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { send } from "../test/conformance/run.mjs";

/** The classes that a load takes in turn. */
export const LOAD_MIX = ["and", "or", "phrase", "filtered", "sorted"];

/** Gives a function from a bound to a whole number below it. */
export function seededBelow(seed) {
  let state = seed;
  return (bound) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * bound);
}

/** For each class of query, a function that gives a request's parameters, with words from these texts. */
export function queryClasses(bodies, below) {
  const texts = bodies
    .map((body) =>
      body
        .toLowerCase()
        .split(" ")
        .filter((word) => /^[a-z]{4,}$/.test(word)),
    )
    .filter((words) => words.length >= 8);
  /** Neighbouring words of a random document, so words come as often as they do in the text. */
  const words = (count) => {
    const text = texts[below(texts.length)];
    const from = below(text.length - count);
    return text.slice(from, from + count);
  };

  return {
    term: () => ({ q: words(1)[0] }),
    and: () => ({ q: words(2).join(" AND ") }),
    or: () => ({ q: words(3).join(" ") }),
    phrase: () => ({ q: `"${words(2).join(" ")}"` }),
    prefix: () => ({ q: `${words(1)[0].slice(0, 4)}*` }),
    fuzzy: () => ({ q: `${words(1)[0]}~` }),
    filtered: () => ({ q: `+(${words(2).join(" ")}) +size<int>:[${below(300)} TO ${300 + below(2000)}]` }),
    sorted: () => ({ q: words(2).join(" "), sort: "key<string>" }),
    include_docs: () => ({ q: words(2).join(" "), include_docs: true }),
    "not stale": () => ({ q: words(2).join(" "), stale: "" }),
  };
}

/** `newPath(kind)` gives a request to the index `i` of `design` that it has not given before. */
export async function freshQueries({ couch, db, design, seed }) {
  const below = seededBelow(seed);
  const size = (await send(couch, "GET", `/${db}`)).json.doc_count - 100;
  const keys = Array.from({ length: 8000 }, () => `d${below(size)}`);
  const request = { headers: { "content-type": "application/json" }, body: JSON.stringify({ keys }) };
  const { rows } = (await send(couch, "POST", `/${db}/_all_docs?include_docs=true`, request)).json;
  const classes = queryClasses(
    rows.map((row) => row.doc?.body ?? ""),
    below,
  );

  const used = new Set();
  function newPath(kind) {
    for (let tries = 0; tries < 100_000; tries++) {
      const { stale = "ok", ...params } = classes[kind]();
      const path = `/local/${db}/${design}/i?${new URLSearchParams({ ...params, ...(stale && { stale }) })}`;
      if (!used.has(path)) return (used.add(path), path);
    }
    throw new Error(`no more ${kind} queries: ask for fewer`);
  }

  const newLoad = (count) => Array.from({ length: count }, (_, i) => newPath(LOAD_MIX[i % LOAD_MIX.length]));
  return { kinds: Object.keys(classes), newPath, newLoad };
}

/** Queries a second from 16 connections of wrk, which takes little of the cores. */
export function rateUnderLoad(server, paths, seconds) {
  const folder = mkdtempSync(join(tmpdir(), "duel-"));
  try {
    writeFileSync(join(folder, "paths"), paths.join("\n"));
    writeFileSync(
      join(folder, "each.lua"),
      `local paths, i = {}, 0
      for line in io.lines("${join(folder, "paths")}") do paths[#paths + 1] = line end
      request = function() i = i % #paths + 1 return wrk.format("GET", paths[i]) end`,
    );
    const report = execFileSync("wrk", ["-t1", "-c16", `-d${seconds}s`, "-s", join(folder, "each.lua"), server], {
      encoding: "utf8",
    });
    if (/Non-2xx|Socket errors/.test(report)) throw new Error(`${server} failed requests: ${report}`);
    return Number(/Requests\/sec:\s+([\d.]+)/.exec(report)[1]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
