import { afterAll, expect, onTestFinished } from "vitest";
import { CouchServer } from "../../src/couch/server.ts";
import { definitionRules } from "../../src/dialects/dialects.ts";
import { EXTRACTOR_DEFAULTS } from "../../src/extract/extractor.ts";
import { createIndexes } from "../../src/indexing/open/index-manager.ts";
import { createSandbox } from "../../src/sandbox/sandbox.ts";
import { startFaultyCouch } from "../support/faulty-couch.ts";
import { MemoryBackend } from "./memory-backend.ts";

export const PATIENT = { timeout: 30_000, interval: 10 };
/** So long that only a search makes anything happen. */
export const NEVER = 3_600_000;

export const sandbox = createSandbox();
afterAll(() => sandbox.close());

export function functionOf(key) {
  return `function(doc) { if (doc.${key} === undefined) return null; var d = new Document(); d.add(doc.${key}); return d; }`;
}

/** Indexes the key `text`, or else each given key under its own name. */
export function design(indexes = { i: "text" }, name = "d") {
  const entries = Object.entries(indexes).map(([index, key]) => [index, { index: functionOf(key) }]);
  return { _id: `_design/${name}`, fulltext: Object.fromEntries(entries) };
}

export function docs(count, prefix = "n") {
  return Array.from({ length: count }, (_, i) => ({ _id: `${prefix}${String(i).padStart(5, "0")}`, text: `t${i}` }));
}

/** An index of the attachments of every document. */
export const FILES_DESIGN = {
  _id: "_design/d",
  fulltext: {
    i: {
      index:
        "function(doc) { var d = new Document(); for (var n in doc._attachments) d.attachment('default', n); return d; }",
    },
  },
};

/** Reads every file as plain text. */
export const PLAIN_EXTRACTOR = {
  tika: "none",
  limits: EXTRACTOR_DEFAULTS,
  async extract(file) {
    const bytes = await file.load(1000);
    const failure = bytes ? undefined : { error: "attachment_missing", reason: "could not be found in CouchDB" };
    return { text: String(bytes ?? ""), metadata: {}, failure };
  },
};

export function recordingLog(lines = []) {
  const write = (level) => (context, message) => lines.push({ level, message, ...context });
  const log = Object.fromEntries(["trace", "debug", "info", "warn", "error"].map((level) => [level, write(level)]));
  return Object.assign(log, { lines, child: () => log });
}

/** The first field of each document that has a row. */
export function textsOf(index) {
  const withRows = [...index.documents.values()].filter(({ rows }) => rows.length > 0);
  return Object.fromEntries(withRows.map(({ id, rows }) => [id, rows[0].fields[0]?.value]));
}

/** A faulty CouchDB whose database `db` holds `documents`, and indexes over it that end with the test. */
export async function setUp(documents, { couch: couchOptions, stallMs, readOnly = false, ...settings } = {}) {
  const couch = await startFaultyCouch(couchOptions);
  couch.readOnly = readOnly;
  const db = couch.create("db", documents);
  const backend = new MemoryBackend();
  const log = recordingLog();
  const { url } = couch;
  let server;
  const world = {
    couch,
    db,
    backend,
    log,
    indexes: undefined,
    /** `changes` hold until the next restart. */
    async restart(changes = {}) {
      await world.indexes?.close();
      server?.close();
      server = new CouchServer(url, { stallMs });
      const parts = { servers: new Map([["local", server]]), backend, sandbox, extractor: { tika: "none" }, log };
      world.indexes = createIndexes({
        definitionRules: definitionRules(),
        ...parts,
        pollMs: NEVER,
        ...settings,
        ...changes,
      });
    },
    /** The index, already released. */
    async open({ fresh = true, latest = false, waitMs = 30_000, signal, ...address } = {}) {
      const full = { server: "local", database: "db", api: "fulltext", design: "d", index: "i", ...address };
      const open = await world.indexes.open(full, { fresh, latest, deadline: Date.now() + waitMs, signal });
      open.release();
      return open;
    },
    fresh: async (options) => textsOf((await world.open(options)).index),
    stale: (options) => world.fresh({ ...options, fresh: false }),
    /** What a build from nothing would hold. */
    truth(key = "text") {
      const database = couch.databases.get("db");
      const all = database.liveIds().map((id) => [id, database.document(id)[key]]);
      return Object.fromEntries(all.filter(([, value]) => value !== undefined));
    },
    expectFreshToBeTrue: async () => expect(await world.fresh()).toEqual(world.truth()),
    /** Without any search. */
    expectToHeal: (index) => expect.poll(() => textsOf(index), PATIENT).toEqual(world.truth()),
  };
  await world.restart();
  onTestFinished(async () => {
    await world.indexes.close();
    server.close();
    await couch.stop();
    expect(log.lines.filter(({ error }) => error === "internal")).toEqual([]);
  });
  return world;
}
